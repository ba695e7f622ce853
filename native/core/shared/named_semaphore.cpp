// Taking a permit changes two words: the count, and what the taker holds. So the count's word also
// says whose move was the last, and whoever comes next first completes that move.
#include "core/shared/named_semaphore.h"

#include <algorithm>

namespace keelson::shared {
namespace {

constexpr uint32_t kMostMembers = 4095;
constexpr uint32_t kMostHeld = 1'000'000;
constexpr size_t kWordsPerMember = 3;
constexpr size_t kLeadingWords = 2;
constexpr uint32_t kMoveMask = (1U << 20) - 1;

// In milliseconds. A waiter is passed over until it is overdue, and again once it has stopped
// asking.
constexpr uint64_t kOverdue = 20;
constexpr uint64_t kAbsent = 100;
constexpr double kReclaimInterval = 20;

}  // namespace

struct NamedSemaphore::State {
  static State of(uint64_t word) {
    return {.count = static_cast<uint32_t>(word >> 33),
            .mover = static_cast<uint32_t>(word >> 21) & kMostMembers,
            .isTaking = (word >> 20 & 1) != 0,
            .move = static_cast<uint32_t>(word) & kMoveMask};
  }

  [[nodiscard]] uint64_t word() const {
    return uint64_t{count} << 33 | uint64_t{mover} << 21 | (isTaking ? uint64_t{1} << 20 : 0) |
           (move & kMoveMask);
  }

  uint32_t count;
  uint32_t mover = kMostMembers;  // Nobody.
  bool isTaking = false;
  uint32_t move = 0;
};

struct NamedSemaphore::Holding {
  static Holding of(uint64_t word) {
    return {.moves = static_cast<uint32_t>(word >> 32), .held = static_cast<uint32_t>(word)};
  }

  [[nodiscard]] uint64_t word() const { return uint64_t{moves} << 32 | held; }

  uint32_t moves;
  uint32_t held;
};

NamedSemaphore::NamedSemaphore(std::string path, std::string settings, uint32_t count)
    : initialCount_(count),
      group_(std::move(path), std::move(settings), kLeadingWords + kMostMembers * kWordsPerMember,
             [count](std::span<Word> words) {
               for (Word& word : words) word.store(0, std::memory_order_relaxed);
               words[0] = State{.count = count}.word();
             }),
      state_(group_.words()[0]),
      memberCount_(group_.words()[1]) {
  while (!group_.tryClaim(own_)) {
    if (++own_ == kMostMembers) {
      throw os::Error(os::Errc::kEMFILE, "open", group_.path())
          .because("4,095 threads have the semaphore open");
    }
  }
  for (uint64_t seen = memberCount_;
       seen <= own_ && !memberCount_.compare_exchange_weak(seen, own_ + 1);) {
  }
  reclaimFrom(own_);
}

NamedSemaphore::~NamedSemaphore() {
  try {
    reclaimFrom(own_);
  } catch (const os::Error&) {  // NOLINT(bugprone-empty-catch): the others find the damage too.
  }
}

std::span<NamedSemaphore::Member> NamedSemaphore::members() const {
  static_assert(sizeof(Member) == kWordsPerMember * sizeof(Word));
  const uint64_t count = memberCount_;
  if (count <= own_ || count > kMostMembers) throw damageIn(group_.path());
  return {reinterpret_cast<Member*>(&group_.words()[kLeadingWords]), static_cast<size_t>(count)};
}

// A state whose last move is complete.
NamedSemaphore::State NamedSemaphore::settledState() {
  while (true) {
    const uint64_t seen = state_;
    const State state = State::of(seen);
    if (state.mover == kMostMembers) return state;
    const std::span<Member> all = members();
    if (state.mover >= all.size()) throw damageIn(group_.path());
    uint64_t before = all[state.mover].holding;
    if (state_ != seen) continue;
    const auto [moves, held] = Holding::of(before);
    if (((moves + 1) & kMoveMask) == state.move) {
      const Holding after{.moves = moves + 1, .held = state.isTaking ? held + 1 : held - 1};
      all[state.mover].holding.compare_exchange_strong(before, after.word());
    }
    return state;
  }
}

// For a member whose claim this one has. False if there is nothing to take beyond `promised`, or to
// give.
bool NamedSemaphore::tryMove(uint32_t member, bool isTaking, uint32_t promised) {
  while (true) {
    const State state = settledState();
    const auto [moves, held] = Holding::of(members()[member].holding);
    if (held > kMostHeld) throw damageIn(group_.path());
    if (isTaking ? state.count <= promised || held == kMostHeld : held == 0) return false;
    const State next{.count = isTaking ? state.count - 1 : std::min(state.count + 1, kMostPermits),
                     .mover = member,
                     .isTaking = isTaking,
                     .move = moves + 1};
    uint64_t expected = state.word();
    if (state_.compare_exchange_strong(expected, next.word())) break;
  }
  settledState();
  return true;
}

// Without this, a member that gives back and takes in a loop would starve those that only ask at
// times.
uint32_t NamedSemaphore::countPromised(uint64_t now) {
  const std::span<Member> all = members();
  const uint64_t ownStart = all[own_].waitingSince;
  const uint64_t limit = std::min(ownStart == 0 ? now : ownStart, now - kOverdue);
  return static_cast<uint32_t>(std::ranges::count_if(all, [&](const Member& member) {
    const uint64_t since = member.waitingSince.load(std::memory_order_relaxed);
    return since != 0 && since < limit && member.lastAttempt + kAbsent > now;
  }));
}

bool NamedSemaphore::tryTake(bool keepsWaiting) {
  group_.check();
  const auto now = static_cast<uint64_t>(systemTime());
  // Until the members of a removed file are here, any permit may be one of theirs.
  const uint32_t promised =
      group_.awaitsMembers() ? kMostPermits : countPromised(now) + countWithheld();
  bool isTaken = tryMove(own_, true, promised);
  if (!isTaken) {
    reclaimFromEnded();
    isTaken = tryMove(own_, true, promised);
  }
  Member& own = members()[own_];
  if (!keepsWaiting) return isTaken;
  if (isTaken || own.waitingSince == 0) own.waitingSince = isTaken ? 0 : now;
  own.lastAttempt.store(now, std::memory_order_relaxed);
  return isTaken;
}

void NamedSemaphore::leaveLine() { members()[own_].waitingSince = 0; }

void NamedSemaphore::giveBack() { tryMove(own_, false, 0); }

void NamedSemaphore::consume() {
  Word& holding = members()[own_].holding;
  if (Holding::of(holding).held > 0) --holding;
}

bool NamedSemaphore::tryAdd(uint32_t permits) {
  group_.check();
  for (uint64_t seen = state_;;) {
    State next = State::of(seen);
    if (permits > kMostPermits - next.count) return false;
    next.count += permits;
    if (state_.compare_exchange_weak(seen, next.word())) return true;
  }
}

uint32_t NamedSemaphore::count() {
  group_.check();
  reclaimFromEnded();
  const uint32_t free = State::of(state_).count;
  return group_.awaitsMembers() ? 0 : free - std::min(free, countWithheld());
}

// The count cannot fall below 0, so a shortfall is kept beside it.
uint32_t NamedSemaphore::countWithheld() const {
  return static_cast<uint32_t>(std::min<uint64_t>(group_.notes().withheld, kMostPermits));
}

// Free or held.
int64_t NamedSemaphore::countAll() {
  while (true) {
    const State state = settledState();
    int64_t all = int64_t{state.count} - countWithheld();
    for (const Member& member : members()) all += Holding::of(member.holding).held;
    if (state_ == state.word()) return all;
  }
}

void NamedSemaphore::takeOver(NamedSemaphore& removed) {
  // Each member brings only the part of the change that none has brought before it.
  Word& carried = removed.group_.notes().carried;
  uint64_t before = carried;
  int64_t change = 0;
  do {
    change = removed.countAll() - initialCount_;
  } while (!carried.compare_exchange_strong(before, static_cast<uint64_t>(change)));
  change -= static_cast<int64_t>(before);
  Word& withheld = group_.notes().withheld;
  if (change < 0) withheld += static_cast<uint64_t>(-change);
  if (change > 0) tryAdd(static_cast<uint32_t>(std::min<int64_t>(change, kMostPermits)));

  for (uint32_t held = Holding::of(removed.members()[removed.own_].holding).held; held > 0;) {
    if (tryMove(own_, true, 0)) {
      --held;
    } else {  // Others have stopped waiting for this member, and have taken its permit.
      ++withheld;
      tryAdd(1);
    }
  }
}

void NamedSemaphore::reclaimFrom(uint32_t member) {
  members()[member].waitingSince = 0;
  while (tryMove(member, false, 0)) {
  }
}

void NamedSemaphore::reclaimFromEnded() {
  const double now = systemTime();
  if (now - lastReclaim_ < kReclaimInterval) return;
  lastReclaim_ = now;
  settledState();
  const std::span<Member> all = members();
  for (uint32_t member = 0; member < all.size(); ++member) {
    if (member == own_ || Holding::of(all[member].holding).held == 0 || !group_.tryClaim(member))
      continue;
    reclaimFrom(member);
    group_.release(member);
  }
}

}  // namespace keelson::shared
