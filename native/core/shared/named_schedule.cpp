#include "core/shared/named_schedule.h"

#include <algorithm>
#include <bit>
#include <cmath>

namespace keelson::shared {
namespace {

constexpr size_t kScheduleWords = 2;
constexpr size_t kMostReturned = 4096;

}  // namespace

NamedSchedule::NamedSchedule(std::string path, std::string settings, Pace pace)
    : pace_(pace),
      group_(std::move(path), std::move(settings), kScheduleWords + kMostReturned,
             [pace](std::span<Word> words) {
               // The rate also holds for scripts that run one after another. What they have left
               // may be from before a restart of the machine, so it counts for one interval at
               // most.
               const double now = systemTime();
               const auto left = std::bit_cast<double>(words[0].load());
               const double start = now + pace.startTime;
               const double next =
                   left > now ? std::max(start, std::min(left, now + pace.interval)) : start;
               for (Word& word : words.subspan(1)) word.store(0, std::memory_order_relaxed);
               words[0] = std::bit_cast<uint64_t>(next);
             }),
      next_(group_.words()[0]),
      returnedEnd_(group_.words()[1]),
      returned_(group_.words().subspan(kScheduleWords)) {}

double NamedSchedule::oldestTurnAt(double now) const {
  return now - (pace_.maxBurst - 1) * pace_.interval;
}

double NamedSchedule::turnIn(uint64_t word, double now) const {
  constexpr double kYear = 3.2e10;
  constexpr double kMostReserved = 1e6;
  const auto next = std::bit_cast<double>(word);
  const bool isPlausible = std::abs(next - now) <=
                           std::abs(pace_.startTime) + 100 * kYear + kMostReserved * pace_.interval;
  if (!isPlausible) throw damageIn(group_.path());
  return std::max(next, oldestTurnAt(now));
}

// The place of the earliest turn that was given up, if any. Those that have lapsed are cleared.
Word* NamedSchedule::findReturned(double now, uint64_t& turn) {
  Word* earliest = nullptr;
  for (Word& place : returned_.first(std::min<uint64_t>(returnedEnd_, kMostReturned))) {
    uint64_t seen = place;
    if (seen == 0) continue;
    const auto time = std::bit_cast<double>(seen);
    const bool isValid = time >= oldestTurnAt(now) && time < std::bit_cast<double>(next_.load());
    if (!isValid) {
      place.compare_exchange_strong(seen, 0);
    } else if (earliest == nullptr || time < std::bit_cast<double>(turn)) {
      earliest = &place;
      turn = seen;
    }
  }
  return earliest;
}

std::optional<double> NamedSchedule::take(double limit) {
  group_.check();
  while (returnedEnd_ != 0) {
    const double now = systemTime();
    uint64_t word = 0;
    Word* const place = findReturned(now, word);
    if (place == nullptr) break;
    const auto turn = std::bit_cast<double>(word);
    if (turn - now > limit) return std::nullopt;
    if (place->compare_exchange_strong(word, 0)) return turn;
  }
  for (uint64_t seen = next_;;) {
    const double now = systemTime();
    const double turn = turnIn(seen, now);
    if (turn - now > limit) return std::nullopt;
    if (next_.compare_exchange_weak(seen, std::bit_cast<uint64_t>(turn + pace_.interval)))
      return turn;
  }
}

void NamedSchedule::giveBack(double turn) {
  auto expected = std::bit_cast<uint64_t>(turn + pace_.interval);
  if (next_.compare_exchange_strong(expected, std::bit_cast<uint64_t>(turn))) return;
  for (size_t index = 0; index < kMostReturned; ++index) {
    uint64_t free = 0;
    if (!returned_[index].compare_exchange_strong(free, std::bit_cast<uint64_t>(turn))) continue;
    for (uint64_t end = returnedEnd_; end <= index;) {
      if (returnedEnd_.compare_exchange_weak(end, index + 1)) break;
    }
    return;
  }
}

void NamedSchedule::takeOver(NamedSchedule& removed) {
  const uint64_t theirs = removed.next_;
  for (uint64_t seen = next_; std::bit_cast<double>(seen) < std::bit_cast<double>(theirs) &&
                              !next_.compare_exchange_weak(seen, theirs);) {
  }
}

double NamedSchedule::nextTurn() {
  group_.check();
  return turnIn(next_, systemTime());
}

}  // namespace keelson::shared
