// The folders in which a user's processes meet, and which cleaners of /tmp may empty or remove.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "os/file.h"

namespace keelson::os {

// Adds advice to the error of a folder that is full or read-only. `variable` is the environment
// variable that chooses another folder.
inline Error withAdvice(Error error, const std::string& path, std::string_view variable) {
  const bool isFull = error.code == Errc::kENOSPC || error.code == Errc::kEDQUOT;
  if (!isFull && error.code != Errc::kEROFS) return error;
  if (error.path.empty()) error.path = path;
  return std::move(error).because(std::string("the file system is ") +
                                  (isFull ? "full" : "read-only") + "; set " +
                                  std::string(variable) + " to a folder on another one");
}

inline Error refusalOfFolder(const std::string& path, std::string_view variable) {
  return Error(Errc::kEACCES, "mkdir", path)
      .because("this is not a directory that is the user's alone; remove it, or set " +
               std::string(variable));
}

// Creates the folder if need be. EACCES unless it is the user's alone.
void makePrivateFolder(const std::string& path, std::string_view variable);

// Sets the file's times to now, so that cleaners that go by age leave it.
void markAsUsed(const std::string& path) noexcept;

// Shows that a living process uses a path, even after the file and its folders have been removed.
// It is a lock on one byte of a directory further up, such as /tmp. Where no directory will do,
// nothing is shown or seen. Windows needs none, since it removes no pipe and no mapped file.
class Presence {
 public:
  Presence() = default;
  // The folder of `path` must exist. With `ownFolders`, the directory above that many of its
  // folders will do in any case, even if another user could fake a presence there.
  explicit Presence(const std::string& path, std::optional<int> ownFolders = std::nullopt);

  // Lasts as long as this object does. Only the low 20 bits of `tag` count.
  void show(uint64_t tag);
  // Whether another object shows a tag other than this one's, or any tag before `show`.
  [[nodiscard]] bool hasOthers() const;

 private:
  // NOLINTBEGIN(clang-diagnostic-unused-private-field): Windows uses none of them.
  File directory_;
  uint64_t firstByte_ = 0;
  std::optional<uint64_t> ownByte_;
  // NOLINTEND(clang-diagnostic-unused-private-field)
};

}  // namespace keelson::os
