#pragma once

#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <string_view>

#include "core/log/destination.h"
#include "core/log/record_queue.h"

namespace keelson::log {

// Moves a queue's records to a destination: on a thread of its own, or on that of a caller who has
// to wait for them anyway. Every member is called with the owner's lock held, and some release it
// to wait.
class Writer : public std::enable_shared_from_this<Writer> {
 public:
  using Lock = std::unique_lock<std::mutex>;

  // Called with the lock held.
  using Report = std::function<void(Event)>;

  // The thread shares `mutex`, since a reader that is stuck can keep it past `stop`.
  static std::shared_ptr<Writer> start(OpenedDestination opened, std::shared_ptr<std::mutex> mutex,
                                       Report report);

  RecordQueue& queue() { return *queue_; }
  [[nodiscard]] const std::string& path() const { return path_; }
  [[nodiscard]] bool isDirect() const { return isDirect_; }
  [[nodiscard]] bool hasChores() const { return pace_.tendingInterval.has_value(); }
  [[nodiscard]] uint64_t dropped() const { return dropped_; }

  // Accepts the record, or drops and counts it. False if the writer was stopped first.
  bool append(Lock& lock, int64_t time, std::string_view record);

  // Returns when all records accepted so far are written, or throws what is in the way.
  void flush(Lock& lock, bool toDisk);

  // Writes what can be written, while no more is accepted. If true, nothing else is using the queue
  // or the destination for as long as the caller keeps the lock.
  bool quiesce(Lock& lock);

  // After `quiesce`.
  void useDestination(const std::function<void(Destination&, Events&)>& use);

  // From now on, `append` returns only when its record is written.
  void makeDirect() { isDirect_ = true; }

  // Reports the drops so far, and the records that will end with the process.
  void reportLosses();

  // The destination is closed at once, or else when the thread gets out of its write.
  void stop();

  [[nodiscard]] os::Error timeOut() const;

 private:
  using Clock = std::chrono::steady_clock;

  // What the thread is doing, which says what a new record has to do about it.
  enum class State : uint8_t {
    kAsleep,      // The queue was empty. The next record wakes it.
    kWorking,     // It will look at the queue again by itself.
    kNapping,     // Records keep coming, so it wakes by the clock, or if the queue fills up.
    kBackingOff,  // After a failure. It wakes by the clock alone.
    kStopped,
  };

  Writer(OpenedDestination opened, Report report);

  [[nodiscard]] bool isStopped() const { return state_ == State::kStopped; }
  void enter(State state);
  void wake();

  void run(Lock& lock);
  void sleep(Lock& lock, Clock::duration limit);
  void writeBacklog(Lock& lock);
  void step(Lock& lock);
  [[nodiscard]] Clock::duration tendingInterval() const;
  [[nodiscard]] bool isTendingDue() const;
  void tend(Lock& lock);
  void distrustJournal(os::Errc code, const char* call, const std::string& fate);
  template <typename Operation>
  void withoutLock(Lock& lock, Operation operation);

  template <typename Condition>
  bool writeUntil(Lock& lock, Clock::duration patience, bool isRenewed, Condition isMet);
  bool awaitThread(Lock& lock, Clock::time_point deadline);
  void report(Events& events);
  void stall();
  bool awaitWritten(Lock& lock);
  bool awaitRoom(Lock& lock, size_t length);
  bool awaitDestination(Lock& lock);
  void drop(uint64_t count);
  void reportDrops();

  std::unique_ptr<RecordQueue> queue_;
  std::unique_ptr<Destination> destination_;
  Pace pace_;
  std::string path_;
  os::Error timeOut_;
  Report report_;
  std::condition_variable workArrived_;
  std::condition_variable changed_;
  State state_ = State::kWorking;
  Clock::time_point lastTended_ = Clock::now();
  bool isDirect_;
  bool isDestinationInUse_ = false;
  bool isStalled_ = false;  // Waiting was in vain, and is not tried again until the queue shrinks.
  bool isTendingUrgent_ = false;
  bool isJournalSound_ = true;
  int pauses_ = 0;
  uint64_t moves_ = 0;
  std::optional<os::Error> failure_;
  uint64_t dropped_ = 0;
  uint64_t unreported_ = 0;
  uint64_t writtenOff_ = 0;  // Accepted records up to this one have been reported as lost.
};

}  // namespace keelson::log
