#include "os/lock.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <climits>

#include "os/posix/kernel.h"
#include "os/posix/support/errors.h"

namespace keelson::os {
namespace {

bool setLock(int fd, LockRange range, short type, int command = kernel::kSetOpenFileLock) {
  struct flock request{};
  request.l_type = type;
  request.l_whence = SEEK_SET;
  request.l_start = static_cast<off_t>(range.offset);
  request.l_len = static_cast<off_t>(range.length);
  return uninterrupted([&] { return fcntl(fd, command, &request); }) == 0;
}

}  // namespace

bool tryLock(int fd, LockRange range, LockKind kind) {
  if (setLock(fd, range, kind == LockKind::kShared ? F_RDLCK : F_WRLCK)) return true;
  if (errno == EAGAIN || errno == EACCES) return false;
  fail("lock");
}

void unlock(int fd, LockRange range) {
  if (!setLock(fd, range, F_UNLCK)) fail("unlock");
}

bool tryLockWhole(int fd, LockKind kind) {
  const int operation = (kind == LockKind::kShared ? LOCK_SH : LOCK_EX) | LOCK_NB;
  if (uninterrupted([&] { return flock(fd, operation); }) == 0) return true;
  if (errno == EWOULDBLOCK) return false;
  fail("flock");
}

void unlockWhole(int fd) {
  if (uninterrupted([&] { return flock(fd, LOCK_UN); }) != 0) fail("flock");
}

// The old kind of lock, which belongs to the process and not to the open file.
bool tryLockStream(int fd, LockRange range) noexcept {
  return setLock(fd, range, F_WRLCK, F_SETLK) || (errno != EAGAIN && errno != EACCES);
}

void unlockStream(int fd, LockRange range) noexcept { setLock(fd, range, F_UNLCK, F_SETLK); }

// The flag is two bits that mean nothing to a pipe: the sticky bit of its mode, which only its
// owner can change, and the open file's O_ASYNC, which signals nobody unless a receiver is named.
StreamFlag::StreamFlag(int fd) noexcept {
  struct stat info{};
  if (fstat(fd, &info) != 0 || !(S_ISFIFO(info.st_mode) || S_ISSOCK(info.st_mode))) return;
  if (fcntl(fd, F_GETOWN) != 0) return;
  fd_ = fd;
  isOwn_ = info.st_uid == geteuid();
}

void StreamFlag::set(bool isSet) const noexcept {
  if (fd_ < 0) return;
  int isOn = isSet ? 1 : 0;
  ioctl(fd_, FIOASYNC, &isOn);
  struct stat info{};
  if (isOwn_ && fstat(fd_, &info) == 0) fchmod(fd_, (info.st_mode & 0777) | (isSet ? S_ISVTX : 0));
}

bool StreamFlag::isSet() const noexcept {
  if (fd_ < 0) return false;
  struct stat info{};
  if (isOwn_ && fstat(fd_, &info) == 0 && (info.st_mode & S_ISVTX) != 0) return true;
  const int flags = fcntl(fd_, F_GETFL);
  return flags >= 0 && (flags & O_ASYNC) != 0;
}

size_t longestWholeStreamWrite() noexcept { return PIPE_BUF; }

}  // namespace keelson::os
