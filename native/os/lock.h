// Advisory locks that belong to the open file, and end when its last descriptor is closed.
#pragma once

#include <cstddef>
#include <cstdint>

namespace keelson::os {

enum class LockKind : bool { kExclusive, kShared };

// Both numbers are below 2^53. A length of 0 has no end.
struct LockRange {
  uint64_t offset = 0;
  uint64_t length = 0;
};

// False if another open file has a lock in the way; what this one held, it then still holds.
// Locking a range again changes its kind. A shared lock needs a descriptor that can read, an
// exclusive one a descriptor that can write: EBADF otherwise.
bool tryLock(int fd, LockRange range, LockKind kind);

// A range that is not locked is no error.
void unlock(int fd, LockRange range);

// For a file system that has no locks on ranges. ENOTSUP if it has none on whole files either. A
// change of kind that fails may cost the lock that was held.
bool tryLockWhole(int fd, LockKind kind);
void unlockWhole(int fd);

// A lock on a pipe or socket. It belongs to the process, so it holds even against one that has
// inherited the very same open file. It succeeds where the system has no such lock.
bool tryLockStream(int fd, LockRange range) noexcept;
void unlockStream(int fd, LockRange range) noexcept;
// A flag on a pipe or socket that outlasts the process that set it. Those who have inherited the
// same open file see it, and so do all of the pipe's owner. Windows has none.
class StreamFlag {
 public:
  explicit StreamFlag(int fd) noexcept;

  void set(bool isSet) const noexcept;
  [[nodiscard]] bool isSet() const noexcept;

 private:
  // NOLINTBEGIN(clang-diagnostic-unused-private-field): Windows uses neither.
  int fd_ = -1;
  bool isOwn_ = false;
  // NOLINTEND(clang-diagnostic-unused-private-field)
};

// A pipe takes a write of up to this many bytes in one piece.
size_t longestWholeStreamWrite() noexcept;

}  // namespace keelson::os
