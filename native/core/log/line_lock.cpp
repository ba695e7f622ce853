#include "core/log/line_lock.h"

#include <algorithm>
#include <atomic>
#include <random>
#include <thread>
#include <utility>

#include "os/file.h"

namespace keelson::log {
namespace {

using namespace std::chrono_literals;

constexpr os::LockRange kPlaceInLineByte{.offset = 0, .length = 1};
constexpr auto kLeaseLength = 2ms;
constexpr auto kLongestGapInBurst = 200us;
constexpr int kShortestBurst = 8;
constexpr auto kLongestAttempt = 100ms;
constexpr auto kLongestIdleHold = 1s;

// The locks belong to the process, so unlocking everything on stdout may end a lease on stderr.
std::atomic<uint64_t>& generationOfLeases() {
  static std::atomic<uint64_t> generation;
  return generation;
}

}  // namespace

// Two that draw the same byte merely take turns.
LineLock::LineLock(int fd)
    : fd_(fd),
      ownByte_{.offset = uint64_t{std::random_device()()} + 1, .length = 1},
      isLineOpen_(fd) {}

bool LineLock::take(size_t length, bool isInsideLine) {
  if (hold_ == Hold::kEverything && isInsideLine) return true;
  const Clock::time_point now = Clock::now();
  const bool isShort = !isInsideLine && length <= os::longestWholeStreamWrite();
  const bool isPrompt = now - std::exchange(lastWrite_, now) < kLongestGapInBurst;
  burstLength_ = isShort && isPrompt ? std::min(burstLength_ + 1, kShortestBurst) : 0;
  if (isShort && isLeased() && now < leaseEnd_ && leaseGeneration_ == generationOfLeases()) {
    return true;
  }
  const Hold forShort = burstLength_ == kShortestBurst ? Hold::kLease : Hold::kOwnByte;
  if (!takeAnew(isShort ? forShort : Hold::kEverything, now)) return false;
  if (!isInsideLine && isLineOpen_.isSet() && !endAbandonedLine()) return false;
  hasOpenedLine_ = !isShort;
  if (hasOpenedLine_) isLineOpen_.set(true);
  return true;
}

bool LineLock::takeAnew(Hold wanted, Clock::time_point now) {
  give();
  return tryTake(wanted) || isHolderStuck_ || await(wanted, now);
}

// With the whole pipe locked, so that of several who find the flag only one ends the line.
bool LineLock::endAbandonedLine() {
  if (hold_ != Hold::kEverything && !takeAnew(Hold::kEverything, Clock::now())) return false;
  if (!isLineOpen_.isSet()) return true;
  if (!os::write(fd_, std::as_bytes(std::span("\n", 1)))) {
    os::waitUntilReady(fd_, os::Direction::kWrite, kLongestAttempt);
    return false;
  }
  isLineOpen_.set(false);
  return true;
}

bool LineLock::await(Hold wanted, Clock::time_point start) {
  if (start - std::exchange(lastLook_, start) > kLongestAttempt) idleTime_ = {};
  for (auto pause = 10us; lastLook_ < start + kLongestAttempt;) {
    std::this_thread::sleep_for(pause);
    if (tryTake(wanted)) return true;
    // A long gap between two looks means that this process was held up, not that the holder was.
    const Clock::time_point now = Clock::now();
    idleTime_ += std::min<Clock::duration>(now - std::exchange(lastLook_, now), kLongestAttempt);
    if (!os::waitUntilReady(fd_, os::Direction::kWrite, 0ms)) idleTime_ = {};
    pause = std::min<std::chrono::microseconds>(pause * 2, 500us);
  }
  // A holder that leaves the pipe's room unused is suspended, and must not stop the others.
  isHolderStuck_ = idleTime_ > kLongestIdleHold;
  return isHolderStuck_;
}

bool LineLock::tryTake(Hold wanted) {
  if ((wanted != Hold::kOwnByte || wasHeldUp_) && hold_ != Hold::kPlaceInLine) {
    if (!os::tryLockStream(fd_, kPlaceInLineByte)) return false;
    if (wanted == Hold::kEverything) {
      hold_ = Hold::kPlaceInLine;
    } else {
      os::unlockStream(fd_, kPlaceInLineByte);
    }
  }
  leaseGeneration_ = generationOfLeases();
  if (!os::tryLockStream(fd_, wanted == Hold::kEverything ? os::LockRange{} : ownByte_)) {
    return false;
  }
  hold_ = wanted;
  leaseEnd_ = lastWrite_ + kLeaseLength;
  isHolderStuck_ = false;
  lastLook_ = {};
  return true;
}

void LineLock::finish(bool isInsideLine) {
  if (std::exchange(hasOpenedLine_, false) && !isInsideLine) isLineOpen_.set(false);
  wasHeldUp_ = Clock::now() - lastWrite_ >= kLongestGapInBurst;
  if (!isLeased()) give();
}

void LineLock::give() {
  const Hold held = std::exchange(hold_, Hold::kNothing);
  if (held == Hold::kEverything) {
    ++generationOfLeases();
    os::unlockStream(fd_, {});
  } else if (held != Hold::kNothing) {
    os::unlockStream(fd_, held == Hold::kPlaceInLine ? kPlaceInLineByte : ownByte_);
  }
}

}  // namespace keelson::log
