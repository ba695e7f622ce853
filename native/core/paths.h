#pragma once

#include <string>
#include <string_view>

#include "os/filesystem.h"

namespace keelson {

// `directory`, ready for a name to be appended.
inline std::string asPrefix(std::string directory) {
  if (os::leafStart(directory) != directory.size()) directory += os::kSeparator;
  return directory;
}

// os::absolutePath, with the separator that says that a directory is meant.
inline std::string anchored(const std::string& path) {
  const std::string absolute = os::absolutePath(path);
  return os::leafStart(path) == path.size() ? asPrefix(absolute) : absolute;
}

// The path of `name` in the directory that holds `path`.
inline std::string siblingOf(const std::string& path, std::string_view name) {
  return path.substr(0, os::leafStart(path)).append(name);
}

inline std::string leafOf(const std::string& path) { return path.substr(os::leafStart(path)); }

inline std::string directoryOf(const std::string& path) { return siblingOf(path, "."); }

}  // namespace keelson
