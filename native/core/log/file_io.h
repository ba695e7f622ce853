// What the log, its journal and their recovery all do with files.
#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "os/file.h"
#include "os/status.h"

namespace keelson::log {

// A kill can cut a write only at the edge of a page.
constexpr uint64_t kSmallestPage = 4096;

constexpr std::chrono::duration<double, std::milli> kRotatorsTime{1000};

// Opens a log for appending. If it has to be created, it is never more open than `mode`.
os::File openLog(const std::string& path, std::optional<uint32_t> mode);

// The same for a log that another program may just have moved away. logrotate goes on to create
// the new one, and would put one that it finds there aside, so it gets `kRotatorsTime` for that.
os::File openLogAfterRotator(const std::string& path, std::optional<uint32_t> mode);

// Less than `length` only at the end of the file.
std::string readAt(const os::File& file, uint64_t offset, size_t length);
void writeAt(const os::File& file, uint64_t offset, std::string_view text);
void writeText(const os::File& file, std::string_view text);

// Whether a record that is appended after `size` bytes would be joined to an unfinished line.
bool endsInsideLine(const os::File& file, uint64_t size);

bool exists(const std::string& path);

// Where the links at `path` lead, or else `path`.
std::string resolveLinks(const std::string& path);

// The regular files in the directory that holds `path`.
std::vector<std::string> namesBeside(const std::string& path);

// False if `to` is taken. Where the file system cannot refuse atomically, it looks first.
bool renameIfFree(const std::string& from, const std::string& to);

// Someone else having been quicker is no failure.
void removeIfPresent(const std::string& path);

// Whether the failure may pass when someone makes room on the disk.
bool isLackOfSpace(const os::Error& error);

// Whether the file system has no such feature.
bool isUnsupported(const os::Error& error);

}  // namespace keelson::log
