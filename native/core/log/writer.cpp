#include "core/log/writer.h"

#include <algorithm>
#include <thread>
#include <utility>

namespace keelson::log {
namespace {

using namespace std::chrono_literals;

// While records keep coming, the thread wakes by the clock, and a log call makes no system call.
constexpr auto kNap = 5ms;
constexpr auto kRetryPause = 100ms;
constexpr size_t kWakingPart = 8;

}  // namespace

Writer::Writer(OpenedDestination opened, Report report)
    : queue_(std::make_unique<RecordQueue>(std::move(opened.journal))),
      destination_(std::move(opened.destination)),
      pace_(destination_->pace()),
      path_(destination_->path()),
      timeOut_(destination_->timeOut()),
      report_(std::move(report)),
      isDirect_(pace_.isTrusted && !queue_->journal()->isMapped()) {}

std::shared_ptr<Writer> Writer::start(OpenedDestination opened, std::shared_ptr<std::mutex> mutex,
                                      Report report) {
  std::shared_ptr<Writer> writer(new Writer(std::move(opened), std::move(report)));
  std::thread([writer, mutex = std::move(mutex)] {
    Lock lock(*mutex);
    writer->run(lock);
  }).detach();
  return writer;
}

void Writer::enter(State state) {
  if (!isStopped()) state_ = state;
}

void Writer::wake() {
  enter(State::kWorking);
  workArrived_.notify_one();
}

void Writer::run(Lock& lock) {
  while (!isStopped()) {
    if (isDestinationInUse_) {
      // A caller is writing, for itself.
      sleep(lock, isDirect_ && !isTendingUrgent_ ? kRetryPause : kNap);
    } else if (isTendingDue()) {
      tend(lock);
    } else if (queue_->isEmpty()) {
      sleep(lock, tendingInterval());
    } else {
      writeBacklog(lock);
    }
  }
}

void Writer::sleep(Lock& lock, Clock::duration limit) {
  enter(State::kAsleep);
  workArrived_.wait_for(lock, limit);
  enter(State::kWorking);
}

void Writer::writeBacklog(Lock& lock) {
  const uint64_t target = queue_->accepted();
  do {
    step(lock);
  } while (!isStopped() && !failure_ && pauses_ == 0 && queue_->finished() < target);
  if (isStopped() || (!failure_ && pauses_ == 0 && queue_->isFullerThan(kWakingPart))) return;
  enter(failure_ ? State::kBackingOff : State::kNapping);
  workArrived_.wait_for(lock, failure_ ? kRetryPause : kNap);
  enter(State::kWorking);
}

// `operation` has the destination to itself, and must not throw.
template <typename Operation>
void Writer::withoutLock(Lock& lock, Operation operation) {
  isDestinationInUse_ = true;
  lock.unlock();
  operation();
  lock.lock();
  isDestinationInUse_ = false;
  changed_.notify_all();
  if (isStopped()) {
    destination_.reset();
    queue_.reset();
    return;
  }
  if (path_ != destination_->path()) path_ = destination_->path();
  if (isTendingUrgent_ == destination_->needsTendingSoon()) return;
  isTendingUrgent_ = !isTendingUrgent_;
  if (isTendingUrgent_ && state_ == State::kAsleep) wake();
}

void Writer::step(Lock& lock) {
  const RecordQueue::Work work = queue_->work();
  RecordQueue::Progress progress;
  withoutLock(lock, [&] { progress = queue_->writeTo(*destination_, work); });
  if (isStopped()) return;
  queue_->commit(progress);
  if (progress.hasMoved) ++moves_;
  report(progress.events);
  if (progress.failure && !failure_) report_(Event::fault(*progress.failure));
  failure_ = std::move(progress.failure);
  drop(progress.lost);
  if (!progress.hasMoved || queue_->isFullerThan(2)) return;
  isStalled_ = false;
  reportDrops();
}

Writer::Clock::duration Writer::tendingInterval() const {
  return isTendingUrgent_ ? kNap : pace_.tendingInterval.value_or(1h);
}

bool Writer::isTendingDue() const {
  return pauses_ == 0 && Clock::now() - lastTended_ >= tendingInterval();
}

void Writer::tend(Lock& lock) {
  Events events;
  bool isJournalRemoved = false;
  withoutLock(lock, [&] {
    isJournalRemoved = queue_->journal()->isMapped() && !queue_->journal()->hasItsName();
    try {
      destination_->tend(events);
    } catch (const std::exception&) {  // NOLINT(bugprone-empty-catch): a write would say why.
    }
  });
  lastTended_ = Clock::now();
  if (isStopped()) return;
  report(events);
  if (isJournalRemoved) distrustJournal(os::Errc::kENOENT, "stat", "removed");
}

void Writer::report(Events& events) {
  for (Event& event : events) {
    // Until the sink has moved the journal, the next process would not find it.
    isDirect_ |= event.kind == Event::Kind::kRelinked;
    report_(std::move(event));
  }
}

void Writer::distrustJournal(os::Errc code, const char* call, const std::string& fate) {
  if (!std::exchange(isJournalSound_, false)) return;
  isDirect_ = true;
  report_(Event::fault(
      os::Error(code, call, queue_->journal()->path())
          .because("the journal was " + fate + ", so each record is written directly")));
}

// Gives up on a failure, or when `patience` runs out. If `isRenewed`, each transfer restores it.
template <typename Condition>
bool Writer::writeUntil(Lock& lock, Clock::duration patience, bool isRenewed, Condition isMet) {
  constexpr Clock::time_point kUnset = Clock::time_point::max();
  Clock::time_point deadline = kUnset;  // Most waits are over before the clock is needed.
  const auto startClock = [&] { return deadline = std::min(deadline, Clock::now() + patience); };
  while (!isStopped() && !isMet()) {
    const uint64_t movesBefore = moves_;
    if (deadline != kUnset && Clock::now() >= deadline) {
      stall();
      return false;
    }
    if (pace_.isTrusted && !isDestinationInUse_) {
      step(lock);
      if (failure_) return false;
      if (moves_ == movesBefore) startClock();
    } else if (!awaitThread(lock, startClock())) {
      return false;
    }
    if (isRenewed && moves_ != movesBefore) deadline = kUnset;
  }
  return !isStopped();
}

// Waits for whoever has the destination to get on. False if there is no point in that.
bool Writer::awaitThread(Lock& lock, Clock::time_point deadline) {
  if (!pace_.isTrusted) {
    if (failure_) return false;
    wake();
  }
  changed_.wait_until(lock, deadline);
  return true;
}

void Writer::stall() {
  if (!std::exchange(isStalled_, true)) report_(Event::fault(timeOut()));
}

bool Writer::awaitWritten(Lock& lock) {
  const uint64_t target = queue_->accepted();
  if (writeUntil(lock, pace_.waitForFlush, true, [&] { return queue_->finished() >= target; })) {
    return true;
  }
  if (state_ == State::kAsleep) wake();  // What is not written now, the thread goes on trying.
  return false;
}

// Waiting for half of the queue, not for one record's room, keeps a reader that only trickles from
// setting the program's pace.
bool Writer::awaitRoom(Lock& lock, size_t length) {
  while (true) {
    changed_.wait(lock, [&] { return pauses_ == 0; });
    if (isStopped()) return false;
    if (queue_->hasRoomFor(length)) return true;
    if (failure_ || isStalled_ || !writeUntil(lock, pace_.waitForRoom, pace_.isTrusted, [&] {
          return !queue_->isFullerThan(2);
        })) {
      return false;
    }
  }
}

bool Writer::awaitDestination(Lock& lock) {
  const bool isStuck = !pace_.isTrusted && isStalled_;
  return changed_.wait_for(lock, isStuck ? 0s : 10s, [&] { return !isDestinationInUse_; }) &&
         !isStopped();
}

bool Writer::append(Lock& lock, int64_t time, std::string_view record) {
  std::shared_ptr<Writer> self;  // Whoever releases the lock may find the owner has let go.
  if (pauses_ > 0 || !queue_->hasRoomFor(record.size())) {
    self = shared_from_this();
    if (!awaitRoom(lock, record.size())) {
      if (!isStopped()) drop(1);
      return !isStopped();
    }
  }
  queue_->push(time, record);
  if (queue_->journal()->hasFaulted()) distrustJournal(os::Errc::kEIO, "mmap", "cut short");
  if ((isDirect_ || (queue_->hasOversized() && pace_.isTrusted)) && !isStalled_) {
    self = shared_from_this();
    awaitWritten(lock);
  } else if (state_ == State::kAsleep ||
             (state_ == State::kNapping && queue_->isFullerThan(kWakingPart))) {
    wake();
  }
  return true;
}

void Writer::flush(Lock& lock, bool toDisk) {
  bool isReady = awaitWritten(lock);
  if (isReady && toDisk) {
    ++pauses_;  // Or the thread could keep the destination for as long as records come.
    isReady = awaitDestination(lock);
    --pauses_;
    changed_.notify_all();
  }
  if (isStopped()) return;
  if (!isReady) throw failure_ ? os::Error(*failure_) : timeOut();
  if (!toDisk) return;
  std::exception_ptr failure;
  withoutLock(lock, [&] {
    try {
      destination_->flushToDisk();
      // A checkpoint that is older than the log would have records restored twice.
      queue_->journal()->flushToDisk();
    } catch (const std::exception&) {
      failure = std::current_exception();
    }
  });
  if (state_ == State::kAsleep) wake();
  if (failure) std::rethrow_exception(failure);
}

bool Writer::quiesce(Lock& lock) {
  ++pauses_;
  // A turn that was not to be had a moment ago is not waited for all over again.
  if (!isStalled_ || !pace_.isTrusted) awaitWritten(lock);
  const bool isIdle = !isStopped() && awaitDestination(lock);
  --pauses_;
  changed_.notify_all();
  return isIdle;
}

void Writer::useDestination(const std::function<void(Destination&, Events&)>& use) {
  Events events;
  std::exception_ptr failure;
  try {
    use(*destination_, events);
  } catch (const std::exception&) {
    failure = std::current_exception();
  }
  path_ = destination_->path();
  report(events);
  if (failure) std::rethrow_exception(failure);
}

void Writer::drop(uint64_t count) {
  dropped_ += count;
  unreported_ += count;
}

void Writer::reportDrops() {
  if (unreported_ == 0) return;
  report_({.kind = Event::Kind::kDropped, .count = std::exchange(unreported_, 0)});
}

void Writer::reportLosses() {
  const uint64_t waiting = queue_->accepted() - std::max(writtenOff_, queue_->finished());
  if (waiting > 0) {
    drop(queue_->journal()->outlivesProcess() ? uint64_t{queue_->hasOversized()} : waiting);
    writtenOff_ = queue_->accepted();
  }
  reportDrops();
}

void Writer::stop() {
  state_ = State::kStopped;
  report_ = nullptr;
  if (!isDestinationInUse_) {
    destination_.reset();
    queue_.reset();
  }
  workArrived_.notify_one();
  changed_.notify_all();
}

os::Error Writer::timeOut() const {
  os::Error error = timeOut_;
  error.path = path_;
  return error;
}

}  // namespace keelson::log
