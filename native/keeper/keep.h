// The keeper's course of action, which is the same on every system.
#pragma once

#include <algorithm>
#include <concepts>
#include <cstdint>

#include "keeper/protocol.h"

namespace keelson::keeper {

using Milliseconds = int64_t;

struct Limits {
  Milliseconds gracePeriod;
  Milliseconds timeout;
};

// A started command and all that descends from it.
template <typename Tree>
concept ProcessTree = requires(Tree tree, Milliseconds time, bool flag) {
  { Tree::now() } -> std::same_as<Milliseconds>;
  // Sleeps for at most `time`, until a child ends or the lifeline closes.
  tree.wait(time);
  { tree.status() } -> std::same_as<Status>;
  { tree.isLifelineClosed() } -> std::same_as<bool>;
  // Whether Ctrl+C or its like has reached the command since `time`. It is asked once.
  { tree.wasInterruptedSince(time) } -> std::same_as<bool>;
  { tree.isGone() } -> std::same_as<bool>;
  // Asks each process to end, once. With `flag`, it leaves out those that the interrupt reached.
  tree.ask(flag);
  // Kills every process. False if that got nowhere.
  { tree.force() } -> std::same_as<bool>;
};

// Not every end of a process is announced, so the keeper also looks by itself while it ends a tree.
constexpr Milliseconds kLongestPause = 64;
// A stop that begins this soon after a Ctrl+C is taken to be its result.
constexpr Milliseconds kInterruptWindow = 1000;
// What a command leaves behind may be about to finish its work, as `>(tee log)` of a shell is.
constexpr Milliseconds kTimeForLeftovers = 500;
// One round of force can miss a process that forks or ends just then.
constexpr int kMostFruitlessRounds = 5;

Cause awaitCause(ProcessTree auto& tree, Milliseconds timeout) {
  const Milliseconds deadline = tree.now() + timeout;
  while (!tree.status().hasEnded()) {
    if (tree.isLifelineClosed()) return Cause::kStopped;
    const Milliseconds left = deadline - tree.now();
    if (left <= 0) return Cause::kTimedOut;
    tree.wait(left);
  }
  return Cause::kCommandEnded;
}

// Returns whether the tree is gone.
bool askToEnd(ProcessTree auto& tree, Cause cause, Milliseconds gracePeriod) {
  const Milliseconds delay =
      cause == Cause::kCommandEnded ? std::min(kTimeForLeftovers, gracePeriod / 2) : 0;
  // Many programs give up their clean-up at a second signal, so Ctrl+C gets time to work.
  const Milliseconds spared =
      tree.wasInterruptedSince(tree.now() - kInterruptWindow) ? gracePeriod / 2 : 0;
  if (tree.isGone()) return true;
  const Milliseconds start = tree.now();
  for (Milliseconds elapsed = 0, pause = 1; elapsed < gracePeriod; elapsed = tree.now() - start) {
    if (elapsed >= delay) tree.ask(elapsed < spared);
    tree.wait(std::min(pause, gracePeriod - elapsed));
    if (tree.isGone()) return true;
    pause = std::min(pause * 2, kLongestPause);
  }
  return false;
}

// Returns whether the tree is gone.
bool forceToEnd(ProcessTree auto& tree) {
  int fruitlessRounds = 0;
  for (Milliseconds pause = 1; !tree.isGone(); pause = std::min(pause * 2, kLongestPause)) {
    fruitlessRounds = tree.force() ? 0 : fruitlessRounds + 1;
    if (fruitlessRounds == kMostFruitlessRounds) return false;
    tree.wait(pause);
  }
  return true;
}

EndReport keep(ProcessTree auto& tree, Limits limits) {
  const Cause cause = awaitCause(tree, limits.timeout);
  const bool isGone = askToEnd(tree, cause, limits.gracePeriod) || forceToEnd(tree);
  return {.status = tree.status(), .cause = cause, .hasSurvivors = isGone ? 0 : 1};
}

}  // namespace keelson::keeper
