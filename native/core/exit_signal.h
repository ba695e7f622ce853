#pragma once

#include <atomic>
#include <chrono>
#include <mutex>
#include <optional>
#include <string>

#include "core/wait_table.h"
#include "os/exit_events.h"
#include "os/process.h"

namespace keelson {

// The process's one request to exit.
//
// Each JavaScript thread polls a mirror: a word of its own that is 0 until the request, and then
// holds its cause. A signal handler writes the mirrors itself. Waking the waiters and timing the
// grace period need locks, so a thread does those.
class ExitSignal {
 public:
  // The cause of a request from code. An os::ExitEvent's is `kFirstEventCause` plus its number.
  static constexpr int32_t kRequestedByProgram = 1;
  static constexpr int32_t kFirstEventCause = 2;

  static ExitSignal& instance();

  // `word` must stay valid until it is removed.
  void addMirror(Word& word);
  void removeMirror(const Word& word);

  // Events are caught while the thread of at least one mirror is registered. When the last one
  // leaves, the three settings below go back to their defaults.
  void setRegistered(const Word& word, bool isRegistered, bool hostHasLibuv);
  void setEvents(os::ExitEventSet events);
  os::ExitEventSet caughtEvents();

  // Makes the end of the parent a request with `reason`; with a null watch, no longer.
  void followParent(std::unique_ptr<os::ParentWatch> watch, std::string reason);

  // How long after the request the process is ended by force. Empty for never.
  void setGracePeriod(std::optional<std::chrono::milliseconds> period);

  // Makes the end by force an exit with status 1. Managers take a death by SIGTERM for a clean end.
  void noteFailure() { hasFailed_ = true; }

  // Whether a thread has shutdown hooks to finish, and the name of the one that is running, if any.
  void setHookState(const Word& word, bool hasHooks, std::string running);
  bool hasUnfinishedHooks();

  // A package that finds no JavaScript listener for a signal raises it again, to die of it. While
  // this is set, the first event that the process sends itself does not count as a second one.
  void expectRepeat(bool isExpected) { expectsRepeat_ = isExpected; }

  // False if there has been a request already.
  bool request(std::string reason);
  std::string reason();

 private:
  using Clock = std::chrono::steady_clock;

  static constexpr os::ExitEventSet kAllEvents = UINT8_MAX;

  // Never freed, so that a signal handler can always walk the list.
  struct Mirror {
    std::atomic<Word*> word = nullptr;
    bool isRegistered = false;
    bool hasHooks = false;
    std::string runningHook{};
    Mirror* next = nullptr;
  };

  ExitSignal();
  static void onEvent(os::ExitEvent event, bool isOwn);
  bool publish(int32_t cause);
  Mirror* find(const Word* word);
  void updateHandlers();
  [[noreturn]] void endByForce(os::ExitEvent event) const;
  [[noreturn]] void supervise();
  std::optional<std::chrono::milliseconds> wakeWaitersAndCheckGrace();
  std::optional<std::chrono::milliseconds> checkParent();
  [[nodiscard]] std::string describeOverrun(std::chrono::milliseconds period) const;

  std::atomic<Mirror*> mirrors_ = nullptr;
  std::atomic<int> publishers_ = 0;
  std::atomic<int32_t> cause_ = 0;
  std::atomic<Clock::rep> firstEventAt_ = 0;
  std::atomic<bool> expectsRepeat_ = true;
  os::Doorbell doorbell_;

  std::mutex mutex_;
  os::ExitEventSet chosen_ = kAllEvents;
  os::ExitEventSet caught_ = 0;
  std::atomic<bool> hasFailed_ = false;
  bool hostHasLibuv_ = false;
  std::string reason_;
  std::optional<std::chrono::milliseconds> gracePeriod_;
  std::optional<Clock::time_point> requestedAt_;
  std::unique_ptr<os::ParentWatch> parent_;
  std::string orphanReason_;
};

}  // namespace keelson
