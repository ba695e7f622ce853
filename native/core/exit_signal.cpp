#include "core/exit_signal.h"

#include <algorithm>
#include <future>
#include <thread>

#include "core/files/staging.h"
#include "os/file.h"

namespace keelson {
namespace {

using std::chrono::milliseconds;

// A script runner passes on the Ctrl+C that its child has already had from the terminal.
constexpr milliseconds kEchoWindow{500};

constexpr milliseconds kLongestSleep{3'600'000};
constexpr milliseconds kParentInterval{100};

// On a thread of its own, since a reader that has stalled must not keep the process alive.
void sayLastWords(std::string line) noexcept {
  constexpr int kStandardError = 2;
  constexpr int kMostWaits = 8;
  try {
    std::packaged_task<void()> say(
        [line = std::move(line)] { writeAll(kStandardError, std::as_bytes(std::span(line))); });
    const std::future<void> said = say.get_future();
    std::thread(std::move(say)).detach();
    // While the stream has room, it is the thread that is late, and not the reader.
    for (int waits = 0; waits < kMostWaits; ++waits) {
      if (said.wait_for(milliseconds(250)) == std::future_status::ready) return;
      if (!os::waitUntilReady(kStandardError, os::Direction::kWrite, milliseconds(0))) return;
    }
  } catch (const std::exception&) {  // NOLINT(bugprone-empty-catch): the end matters more.
  }
}

}  // namespace

ExitSignal& ExitSignal::instance() {
  static ExitSignal& signal = *new ExitSignal;  // Never destroyed: signals arrive during exit.
  return signal;
}

ExitSignal::ExitSignal() {
  std::thread([this] { supervise(); }).detach();
}

void ExitSignal::addMirror(Word& word) {
  const std::scoped_lock lock(mutex_);
  Mirror* mirror = find(nullptr);
  if (mirror == nullptr) {
    mirror = new Mirror{.next = mirrors_};
    mirrors_ = mirror;
  }
  mirror->word = &word;
  if (const int32_t cause = cause_) word = cause;
}

void ExitSignal::removeMirror(const Word& word) {
  const std::scoped_lock lock(mutex_);
  Mirror* const mirror = find(&word);
  mirror->word = nullptr;
  mirror->isRegistered = false;
  mirror->hasHooks = false;
  mirror->runningHook.clear();
  while (publishers_ > 0) std::this_thread::yield();
  // Once the process is on its way out, an echo must not find the default action restored.
  if (cause_ == 0) updateHandlers();
}

void ExitSignal::setRegistered(const Word& word, bool isRegistered, bool hostHasLibuv) {
  const std::scoped_lock lock(mutex_);
  hostHasLibuv_ = hostHasLibuv;
  find(&word)->isRegistered = isRegistered;
  updateHandlers();
}

void ExitSignal::setEvents(os::ExitEventSet events) {
  const std::scoped_lock lock(mutex_);
  chosen_ = events;
  updateHandlers();
}

os::ExitEventSet ExitSignal::caughtEvents() {
  const std::scoped_lock lock(mutex_);
  return caught_;
}

void ExitSignal::followParent(std::unique_ptr<os::ParentWatch> watch, std::string reason) {
  const std::scoped_lock lock(mutex_);
  parent_ = std::move(watch);
  orphanReason_ = std::move(reason);
  checkParent();
  doorbell_.ring();
}

void ExitSignal::setHookState(const Word& word, bool hasHooks, std::string running) {
  const std::scoped_lock lock(mutex_);
  Mirror* const mirror = find(&word);
  mirror->hasHooks = hasHooks;
  mirror->runningHook = std::move(running);
}

bool ExitSignal::hasUnfinishedHooks() {
  const std::scoped_lock lock(mutex_);
  const Mirror* mirror = mirrors_;
  while (mirror != nullptr && !mirror->hasHooks) mirror = mirror->next;
  return mirror != nullptr;
}

void ExitSignal::setGracePeriod(std::optional<milliseconds> period) {
  const std::scoped_lock lock(mutex_);
  gracePeriod_ = period;
  doorbell_.ring();
}

bool ExitSignal::request(std::string reason) {
  const std::scoped_lock lock(mutex_);
  if (!publish(kRequestedByProgram)) return false;
  reason_ = std::move(reason);
  return true;
}

std::string ExitSignal::reason() {
  const std::scoped_lock lock(mutex_);
  return reason_;
}

void ExitSignal::onEvent(os::ExitEvent event, bool isOwn) {
  ExitSignal& self = instance();
  const Clock::duration now = Clock::now().time_since_epoch();
  Clock::rep first = 0;
  if (self.firstEventAt_.compare_exchange_strong(first, now.count())) {
    self.publish(kFirstEventCause + static_cast<int32_t>(event));
    return;
  }
  const bool isRepeat = isOwn && self.expectsRepeat_.exchange(false);
  if (!isRepeat && now - Clock::duration(first) >= kEchoWindow) self.endByForce(event);
}

// Async-signal-safe.
void ExitSignal::endByForce(os::ExitEvent event) const {
  if (hasFailed_) os::dieAsFailure();
  os::dieOf(event);
}

// Async-signal-safe.
bool ExitSignal::publish(int32_t cause) {
  int32_t none = 0;
  if (!cause_.compare_exchange_strong(none, cause)) return false;
  ++publishers_;
  for (const Mirror* mirror = mirrors_; mirror != nullptr; mirror = mirror->next) {
    if (Word* const word = mirror->word) *word = cause;
  }
  --publishers_;
  doorbell_.ring();
  return true;
}

ExitSignal::Mirror* ExitSignal::find(const Word* word) {
  Mirror* mirror = mirrors_;
  while (mirror != nullptr && mirror->word != word) mirror = mirror->next;
  return mirror;
}

void ExitSignal::updateHandlers() {
  os::ExitEventSet wanted = 0;
  for (const Mirror* mirror = mirrors_; mirror != nullptr; mirror = mirror->next) {
    if (mirror->isRegistered) wanted = chosen_;
  }
  if (wanted == caught_) return;
  os::catchExitEvents(wanted, onEvent, hostHasLibuv_);
  caught_ = wanted;
  if (wanted != 0) return;
  chosen_ = kAllEvents;
  gracePeriod_.reset();
  parent_.reset();
}

void ExitSignal::supervise() {
  while (true) doorbell_.wait(wakeWaitersAndCheckGrace());
}

// Returns how long there is nothing more to do.
std::optional<milliseconds> ExitSignal::wakeWaitersAndCheckGrace() {
  const std::scoped_lock lock(mutex_);
  const int32_t cause = cause_;
  if (cause == 0) return checkParent();
  for (const Mirror* mirror = mirrors_; mirror != nullptr; mirror = mirror->next) {
    WaitTable::wake(mirror->word);
  }

  const Clock::time_point now = Clock::now();
  if (!requestedAt_) requestedAt_ = now;
  if (!gracePeriod_) return std::nullopt;
  const milliseconds left = *gracePeriod_ - std::chrono::floor<milliseconds>(now - *requestedAt_);
  if (left.count() > 0) return std::min(left, kLongestSleep);
  sayLastWords(describeOverrun(*gracePeriod_));
  endByForce(cause == kRequestedByProgram ? os::ExitEvent::kTerminate
                                          : static_cast<os::ExitEvent>(cause - kFirstEventCause));
}

std::optional<milliseconds> ExitSignal::checkParent() {
  if (!parent_) return std::nullopt;
  if (parent_->hasEnded() && publish(kRequestedByProgram)) reason_ = orphanReason_;
  return kParentInterval;
}

std::string ExitSignal::describeOverrun(milliseconds period) const {
  std::string running;
  bool hasHooks = false;
  for (const Mirror* mirror = mirrors_; mirror != nullptr; mirror = mirror->next) {
    hasHooks |= mirror->hasHooks;
    if (mirror->runningHook.empty()) continue;
    running += (running.empty() ? "while shutdown hook " : " and ") + mirror->runningHook;
  }
  if (!running.empty()) {
    running += " was running";
  } else {
    running = hasHooks ? "before the event loop was free to run the shutdown hooks"
                       : "with no shutdown hook running; a loop, timer or socket had not ended";
  }
  return "Ending the process: its grace period of " + std::to_string(period.count()) +
         " ms ran out " + running + '\n';
}

}  // namespace keelson
