#include "core/log/files/compression.h"

#include "core/files/staging.h"
#include "core/log/files/file_pattern.h"
#include "os/metadata.h"

namespace keelson::log {

void finishCompressed(const std::string& original, const std::string& unfinished, os::File packed,
                      const Cancellation& cancellation) {
  StagedPath staged(original + std::string(kCompressedSuffix), unfinished);
  const auto metadata = os::Metadata::of({original});
  // As in a rotation, what cannot be kept only narrows the mode.
  static_cast<void>(metadata->applyTo({unfinished, packed.fd()}, os::Successor::kCopy));
  staged.commit(std::move(packed), os::Overwrite::kAllow, cancellation);
}

}  // namespace keelson::log
