#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace keelson::log {

constexpr std::string_view kCompressedSuffix = ".gz";

// The path of a log, whose last name may hold the escapes %Y %M %D %h %m %s %T %p and %%.
class FilePattern {
 public:
  enum class Owner : bool { kThisProcess, kAnyProcess };

  FilePattern(std::string path, uint32_t processId);

  // The pattern that names just `path`.
  static FilePattern literal(const std::string& path);

  [[nodiscard]] const std::string& text() const { return path_; }
  [[nodiscard]] uint32_t processId() const { return processId_; }
  [[nodiscard]] bool hasProcessId() const;
  [[nodiscard]] bool hasTime() const;

  [[nodiscard]] std::string pathAt(int64_t wallTime) const;
  // What the journals and the writers' file are named after. The escapes for time stay in it, so
  // that it is the same whenever the log is opened.
  [[nodiscard]] std::string stem() const;

  // These take a name without its directory.
  [[nodiscard]] bool matchesLog(std::string_view name) const;
  [[nodiscard]] bool matchesStem(std::string_view name) const;
  // Also with what rotation and compression add to it.
  [[nodiscard]] bool matchesRotated(std::string_view name, Owner owner) const;

 private:
  // `stamp` has the form of `stampOf`, or is empty to keep the escapes other than %p.
  [[nodiscard]] std::string expand(std::string_view stamp, std::string_view processId) const;

  std::string path_;
  uint32_t processId_;
};

}  // namespace keelson::log
