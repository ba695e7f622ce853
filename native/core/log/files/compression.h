// The last step of src/log/destinations/compression.ts.
#pragma once

#include <string>

#include "core/cancellation.h"
#include "os/file.h"

namespace keelson::log {

// Makes `packed`, which is open at the path `unfinished`, the compressed form of `original`: with
// its permissions and times, and safe from a power loss. A failure removes `unfinished`.
void finishCompressed(const std::string& original, const std::string& unfinished, os::File packed,
                      const Cancellation& cancellation);

}  // namespace keelson::log
