#include "os/meeting.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>

#include "os/filesystem.h"
#include "os/hash.h"
#include "os/posix/kernel.h"
#include "os/posix/support/errors.h"

namespace keelson::os {
namespace {

constexpr int kTagBits = 20;
constexpr uint64_t kTagCount = uint64_t{1} << kTagBits;
constexpr int kNameBits = 42;

// Whoever can open a directory can fake a presence in it. That gives no new power only if they
// could as well take the name itself.
bool isFitForPresence(const std::string& directory) {
  struct stat info{};
  if (stat(directory.c_str(), &info) != 0) return false;
  const mode_t readers = (info.st_mode & (S_IRGRP | S_IROTH)) >> 1;
  return (info.st_mode & readers) == readers;
}

struct flock bytesAt(uint64_t begin, uint64_t end, short type) {
  struct flock request{};
  request.l_type = type;
  request.l_whence = SEEK_SET;
  request.l_start = static_cast<off_t>(begin);
  request.l_len = static_cast<off_t>(end - begin);
  return request;
}

// A longer lock is some other program's.
bool hasLockedByte(const File& directory, uint64_t begin, uint64_t end) {
  struct flock probe = bytesAt(begin, end, F_WRLCK);
  return begin < end && fcntl(directory.fd(), kernel::kGetOpenFileLock, &probe) == 0 &&
         probe.l_type != F_UNLCK && probe.l_len == 1;
}

}  // namespace

void makePrivateFolder(const std::string& path, std::string_view variable) {
  if (uninterrupted([&] { return mkdir(path.c_str(), 0700); }) != 0 && errno != EEXIST)
    throw withAdvice(translate(errno, "mkdir", path), path, variable);
  struct stat info{};
  if (uninterrupted([&] { return lstat(path.c_str(), &info); }) != 0) fail("lstat", path);
  if (S_ISDIR(info.st_mode) && info.st_uid == geteuid() && (info.st_mode & 077) == 0) return;
  throw refusalOfFolder(path, variable);
}

void markAsUsed(const std::string& path) noexcept {
  utimensat(AT_FDCWD, path.c_str(), nullptr, AT_SYMLINK_NOFOLLOW);
}

// The highest directory that will do is the one that is least likely to be removed.
Presence::Presence(const std::string& path, std::optional<int> ownFolders) {
  const std::string real = inRealFolder(path);
  for (size_t slash = 0; !directory_ && slash != std::string::npos;
       slash = real.find('/', slash + 1)) {
    const std::string above = real.substr(0, slash + 1);
    const auto foldersBelow = std::ranges::count(real.substr(slash + 1), '/');
    if (foldersBelow != ownFolders && !isFitForPresence(above)) continue;
    directory_ =
        File(uninterrupted([&] { return ::open(above.c_str(), O_DIRECTORY | O_CLOEXEC); }));
    firstByte_ = hashOf(std::to_string(geteuid()) + real.substr(slash)) % (uint64_t{1} << kNameBits)
                 << kTagBits;
  }
}

void Presence::show(uint64_t tag) {
  ownByte_ = firstByte_ + (tag % kTagCount);
  struct flock request = bytesAt(*ownByte_, *ownByte_ + 1, F_RDLCK);
  if (directory_) fcntl(directory_.fd(), kernel::kSetOpenFileLock, &request);
}

bool Presence::hasOthers() const {
  const uint64_t end = firstByte_ + kTagCount;
  const uint64_t own = ownByte_.value_or(end);
  return directory_ &&
         (hasLockedByte(directory_, firstByte_, own) || hasLockedByte(directory_, own + 1, end));
}

}  // namespace keelson::os
