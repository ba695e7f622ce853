// Keeps the lines of several processes on one pipe apart.
#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>

#include "os/lock.h"

namespace keelson::log {

// A pipe takes a long write in pieces, between which even the shortest line of another process
// could land. So a long write locks all of the pipe's bytes, and a short one locks a byte of its
// own.
//
// Locking costs more than a short write, so a burst of those keeps its byte for a moment: a lease.
// A long write first locks byte 0, and no new lease is taken while it waits. Nor does a writer go
// on that the reader has just held up: with a slow reader, its byte would hardly ever be free.
//
// A long write also sets a flag on the pipe. Whoever gets a lock and finds the flag set knows that
// the writer was killed, or is suspended, inside its line.
class LineLock {
 public:
  explicit LineLock(int fd);
  LineLock(const LineLock&) = delete;
  LineLock& operator=(const LineLock&) = delete;
  ~LineLock() { give(); }

  // For a write of `length` bytes. False if it is worth trying again. Unless the write goes on
  // inside a line, it first ends one that another process has left unfinished.
  bool take(size_t length, bool isInsideLine);
  // After a write that ended a line, or failed. A lease stays, until it is given up.
  void finish(bool isInsideLine);
  void give();

  [[nodiscard]] bool isLeased() const { return hold_ == Hold::kLease; }

 private:
  using Clock = std::chrono::steady_clock;
  enum class Hold : uint8_t { kNothing, kOwnByte, kLease, kPlaceInLine, kEverything };

  bool takeAnew(Hold wanted, Clock::time_point now);
  bool endAbandonedLine();
  bool tryTake(Hold wanted);
  bool await(Hold wanted, Clock::time_point start);

  int fd_;
  os::LockRange ownByte_;
  os::StreamFlag isLineOpen_;
  bool hasOpenedLine_ = false;
  Hold hold_ = Hold::kNothing;
  bool isHolderStuck_ = false;
  bool wasHeldUp_ = false;
  int burstLength_ = 0;
  uint64_t leaseGeneration_ = 0;
  Clock::time_point leaseEnd_;
  Clock::time_point lastWrite_;
  Clock::time_point lastLook_;
  Clock::duration idleTime_{};
};

}  // namespace keelson::log
