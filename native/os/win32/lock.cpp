// Windows enforces locks on reads and writes, and does not let a handle lock a range twice. So:
//  - Ranges are shifted far past the end of any file, where they are in nobody's way.
//  - An exclusive lock first takes a claim: the same range, shifted again. Whether a handle can
//    unlock a claim says whether it holds the lock, and while it has the claim no other writer can
//    slip into the gap of an upgrade.
#include "os/lock.h"

#include "os/win32/support/errors.h"
#include "os/win32/support/handle.h"
#include "os/win32/support/lock_proxy.h"

namespace keelson::os {
namespace {

constexpr uint64_t kBandLength = uint64_t{1} << 54;
constexpr uint64_t kLockBand = uint64_t{1} << 62;
constexpr uint64_t kClaimBand = kLockBand + kBandLength;
constexpr int kReclaimAttempts = 1000;

class Span {
 public:
  Span(HANDLE file, uint64_t band, LockRange range) : file_(file) {
    start_.QuadPart = band + range.offset;
    length_.QuadPart = range.length == 0 ? kBandLength - range.offset : range.length;
  }

  bool take(LockKind kind) {
    OVERLAPPED position{};
    position.Offset = start_.LowPart;
    position.OffsetHigh = start_.HighPart;
    const DWORD flags =
        LOCKFILE_FAIL_IMMEDIATELY | (kind == LockKind::kExclusive ? LOCKFILE_EXCLUSIVE_LOCK : 0);
    if (LockFileEx(file_, flags, 0, length_.LowPart, length_.HighPart, &position)) return true;
    if (GetLastError() != ERROR_LOCK_VIOLATION) fail("lock");
    return false;
  }

  // Whether there was a lock. Of an exclusive and a shared one, the exclusive goes first.
  bool dropOne() {
    if (UnlockFile(file_, start_.LowPart, start_.HighPart, length_.LowPart, length_.HighPart)) {
      return true;
    }
    if (GetLastError() != ERROR_NOT_LOCKED && GetLastError() != ERROR_LOCK_VIOLATION)
      fail("unlock");
    return false;
  }

  // Shared locks stack.
  bool dropAll() {
    const bool wasHeld = dropOne();
    while (wasHeld && dropOne()) {
    }
    return wasHeld;
  }

 private:
  HANDLE file_;
  ULARGE_INTEGER start_{};
  ULARGE_INTEGER length_{};
};

// A rival that gets in between only keeps the claim until it finds the lock taken.
void reclaim(Span& claim) {
  for (int attempt = 0; !claim.take(LockKind::kExclusive); ++attempt) {
    if (attempt == kReclaimAttempts) throw Error(Errc::kENOLCK, "lock");
    Sleep(1);
  }
}

bool takeExclusive(Span& lock, Span& claim) {
  if (claim.dropOne()) {
    reclaim(claim);
    return true;
  }
  if (!claim.take(LockKind::kExclusive)) return false;
  const bool wasShared = lock.dropAll();
  if (lock.take(LockKind::kExclusive)) return true;
  const bool isAsBefore = !wasShared || lock.take(LockKind::kShared);
  claim.dropOne();
  if (!isAsBefore) throw Error(Errc::kENOLCK, "lock").because("the shared lock was lost");
  return false;
}

bool takeShared(Span& lock, Span& claim) {
  if (!lock.take(LockKind::kShared)) return false;
  if (claim.dropOne()) lock.dropOne();
  return true;
}

}  // namespace

bool tryLock(int fd, LockRange range, LockKind kind) {
  const bool isShared = kind == LockKind::kShared;
  HANDLE own = handleOf(fd, "lock");
  if (!allows(fd, isShared ? Direction::kRead : Direction::kWrite)) {
    throw translate(ERROR_INVALID_HANDLE, "lock");
  }
  HANDLE file = lockProxyOf(own);
  Span lock(file, kLockBand, range);
  Span claim(file, kClaimBand, range);
  return isShared ? takeShared(lock, claim) : takeExclusive(lock, claim);
}

void unlock(int fd, LockRange range) {
  HANDLE file = lockProxyOf(handleOf(fd, "unlock"));
  Span(file, kLockBand, range).dropAll();
  Span(file, kClaimBand, range).dropOne();
}

bool tryLockWhole(int /*fd*/, LockKind /*kind*/) { throw Error(Errc::kENOTSUP, "flock"); }

void unlockWhole(int /*fd*/) { throw Error(Errc::kENOTSUP, "flock"); }

// A write to a pipe is queued whole, so no other gets inside it.
bool tryLockStream(int /*fd*/, LockRange /*range*/) noexcept { return true; }

void unlockStream(int /*fd*/, LockRange /*range*/) noexcept {}

StreamFlag::StreamFlag(int /*fd*/) noexcept {}

// NOLINTBEGIN(readability-convert-member-functions-to-static)
void StreamFlag::set(bool /*isSet*/) const noexcept {}

bool StreamFlag::isSet() const noexcept { return false; }
// NOLINTEND(readability-convert-member-functions-to-static)

size_t longestWholeStreamWrite() noexcept { return SIZE_MAX; }

}  // namespace keelson::os
