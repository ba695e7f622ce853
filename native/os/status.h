#pragma once

#include <compare>
#include <cstdint>
#include <optional>
#include <string>

namespace keelson::os {

// A Windows junction counts as a link.
enum class FileType : uint8_t { kFile, kDirectory, kLink, kOther };

enum class Links : bool { kKeep, kFollow };

struct FileId {
  uint64_t device = 0;
  uint64_t index = 0;
  auto operator<=>(const FileId&) const = default;
};

struct Status {
  FileType type = FileType::kOther;
  uint64_t size = 0;
  double modifiedMs = 0;
  double accessedMs = 0;
  double changedMs = 0;
  FileId id;
  uint64_t names = 1;              // Its hard links.
  std::optional<uint32_t> mode{};  // The permission bits, on POSIX.
  bool isSparse = false;           // It may have holes.
};

Status status(int fd);
Status status(const std::string& path, Links links);

// Empty if the path leads nowhere. Other failures throw.
std::optional<Status> findStatus(const std::string& path, Links links);

inline bool isFileWithId(const std::string& path, FileId id, Links links) {
  const std::optional<Status> status = findStatus(path, links);
  return status && status->type == FileType::kFile && status->id == id;
}

// Whether `findStatus` would find something, following links. It can be quicker.
bool leadsAnywhere(const std::string& path);

// The bytes that this user may still write to the file system.
uint64_t availableSpace(int fd);
uint64_t availableSpace(const std::string& path);

}  // namespace keelson::os
