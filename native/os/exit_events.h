// The requests to end that a process gets from outside: signals, or console events.
#pragma once

#include <chrono>
#include <cstdint>
#include <optional>

namespace keelson::os {

enum class ExitEvent : uint8_t {
  kInterrupt,  // SIGINT, Ctrl+C
  kTerminate,  // SIGTERM, system shutdown
  kHangUp,     // SIGHUP, a closed console
  kBreak,      // Ctrl+Break
  kLogOff,
};

// A set of events, with bit N for the event numbered N.
using ExitEventSet = uint32_t;

constexpr bool contains(ExitEventSet set, ExitEvent event) {
  return ((set >> static_cast<unsigned>(event)) & 1U) != 0;
}

// May run in a signal handler, so it must be async-signal-safe. `isOwn` says that the process has
// sent the event to itself.
using ExitHandler = void (*)(ExitEvent event, bool isOwn);

// Sends exactly `events` to `handler`; all others get their earlier fate back. The runtime's own
// listeners keep firing. `hostHasLibuv` says whether those go through libuv. Not for two threads
// at once.
void catchExitEvents(ExitEventSet events, ExitHandler handler, bool hostHasLibuv);

// Ends the process at once, with the status that `event` gives when nobody catches it.
// Async-signal-safe.
[[noreturn]] void dieOf(ExitEvent event);

// Ends the process at once, with the exit status 1. Async-signal-safe.
[[noreturn]] void dieAsFailure();

// Wakes one thread from anywhere, a signal handler included. Rings do not add up.
class Doorbell {
 public:
  Doorbell();
  Doorbell(const Doorbell&) = delete;
  Doorbell& operator=(const Doorbell&) = delete;
  ~Doorbell();

  void ring() const;
  // May return early.
  void wait(std::optional<std::chrono::milliseconds> limit) const;
  // For waiting on it together with other things.
  [[nodiscard]] intptr_t handle() const { return listening_; }

 private:
  intptr_t listening_ = -1;
  intptr_t ringing_ = -1;
};

}  // namespace keelson::os
