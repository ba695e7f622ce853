#pragma once

#include <memory>
#include <optional>
#include <set>
#include <string>

#include "core/files/file_copier.h"
#include "core/files/losses.h"
#include "core/patterns/path_pattern.h"
#include "os/filesystem.h"

namespace keelson {

struct CopyOptions {
  bool isRecursive = false;
  os::Overwrite overwrite = os::Overwrite::kAllow;
  bool flushes = false;
  // For paths from the source's root. A directory that is included brings all that is not excluded.
  std::shared_ptr<const PathFilter> patterns{};
  // The only paths to copy, from the source's root and with the system's separator.
  std::optional<std::set<std::string, std::less<>>> chosen{};
};

// Creates the missing parents of `to`. TreeCopier::merge says what a failure leaves.
Losses copy(const std::string& from, const std::string& to, const CopyOptions& options,
            CopyProgress& progress, const Cancellation& cancellation);

}  // namespace keelson
