#pragma once

#include <cstdint>
#include <string>

#include "core/shared/group.h"

namespace keelson::shared {

// One member's view of a count of permits. It takes no lock, so a suspended member holds up nobody.
// The permits that a member holds come back when it ends, however it does.
class NamedSemaphore {
 public:
  static constexpr uint32_t kMostPermits = INT32_MAX;

  NamedSemaphore(std::string path, std::string settings, uint32_t count);
  ~NamedSemaphore();
  NamedSemaphore(const NamedSemaphore&) = delete;
  NamedSemaphore& operator=(const NamedSemaphore&) = delete;

  // With `keepsWaiting`, a failure puts this member in line until it succeeds or calls `leaveLine`.
  bool tryTake(bool keepsWaiting);
  void leaveLine();

  // Of a permit that this member holds.
  void giveBack();
  void consume();

  // False if the count would overflow.
  bool tryAdd(uint32_t permits);
  uint32_t count();

  Group& group() { return group_; }
  // Brings along from a file that has been removed what this member holds, and what all members
  // have added or used up.
  void takeOver(NamedSemaphore& removed);

 private:
  struct Member {
    Word holding;       // A Holding.
    Word waitingSince;  // Whole milliseconds; 0 if it is not in line.
    Word lastAttempt;
  };

  struct State;
  struct Holding;

  [[nodiscard]] std::span<Member> members() const;
  State settledState();
  bool tryMove(uint32_t member, bool isTaking, uint32_t promised);
  uint32_t countPromised(uint64_t now);
  [[nodiscard]] uint32_t countWithheld() const;
  int64_t countAll();
  void reclaimFrom(uint32_t member);
  void reclaimFromEnded();

  uint32_t initialCount_;
  Group group_;
  Word& state_;
  Word& memberCount_;
  uint32_t own_ = 0;
  double lastReclaim_ = 0;
};

}  // namespace keelson::shared
