#pragma once

#include <optional>
#include <string>

#include "core/shared/group.h"

namespace keelson::shared {

// A turnstile's schedule: the time of the next turn, and the turns that were given up. Times are
// those of `systemTime`.
class NamedSchedule {
 public:
  struct Pace {
    double interval;
    double startTime;  // From the founding.
    double maxBurst;
  };

  NamedSchedule(std::string path, std::string settings, Pace pace);

  // Reserves the next turn, unless it is more than `limit` away.
  std::optional<double> take(double limit);
  // The next caller gets it, if there is room to keep it and it has not lapsed by then.
  void giveBack(double turn);
  double nextTurn();

  Group& group() { return group_; }
  // Keeps the turns that were reserved in a file that has been removed.
  void takeOver(NamedSchedule& removed);

 private:
  [[nodiscard]] double turnIn(uint64_t word, double now) const;
  [[nodiscard]] double oldestTurnAt(double now) const;
  Word* findReturned(double now, uint64_t& turn);

  Pace pace_;
  Group group_;
  Word& next_;
  Word& returnedEnd_;         // No place from here on has ever been used.
  std::span<Word> returned_;  // 0 in a free place.
};

}  // namespace keelson::shared
