// Where a writer's records go: a file or a stream.
#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/log/event.h"
#include "core/log/files/log_file.h"
#include "core/log/journal/journal.h"

namespace keelson::log {

// How a writer and its callers wait for a destination.
struct Pace {
  size_t largestBatch;
  // Before records are dropped, and before a flush gives up.
  std::chrono::milliseconds waitForRoom;
  std::chrono::milliseconds waitForFlush;
  // A destination is trusted to come back: callers write to it themselves when they have to wait
  // anyway, and any progress renews their wait. Others are left to the writer's thread.
  bool isTrusted;
  std::optional<std::chrono::milliseconds> tendingInterval;
};

// How far the queue has been written.
struct QueuePlace {
  Journal* journal;  // Null if the records would die with the process.
  uint64_t position;
  size_t partlyWritten;  // Of the record at that position.
};

// For one thread at a time. A batch is `begin`, one `write` and `end`, which is called even if the
// write throws.
class Destination {
 public:
  enum class Start : uint8_t {
    kNotYet,  // Someone else is in the way. It has waited a moment.
    kGoOn,    // With the rest of a record that is partly written.
    kAfresh,
  };

  virtual ~Destination() = default;

  [[nodiscard]] virtual Pace pace() const = 0;
  [[nodiscard]] virtual const std::string& path() const = 0;
  [[nodiscard]] virtual os::Error timeOut() const = 0;

  // `time` is that of the batch's first record.
  virtual Start begin(int64_t time, bool isInsideRecord, Events& events) = 0;
  // Whether a record of `time` may follow `length` bytes in this batch.
  [[nodiscard]] virtual bool takesMore(size_t /*length*/, int64_t /*time*/) const { return true; }
  // One transfer, which may be short or nothing.
  virtual size_t write(std::string_view text, const QueuePlace& place) = 0;
  virtual void end(const QueuePlace& place, Events& events) = 0;

  virtual void flushToDisk() = 0;

  // `tend` is called at the pace's interval, and within milliseconds if it is needed soon.
  [[nodiscard]] virtual bool needsTendingSoon() const { return false; }
  virtual void tend(Events& events) = 0;

  // Only files do anything in these.
  virtual void setPolicy(const FilePolicy& /*policy*/) {}
  virtual std::optional<std::string> rotate(Events& /*events*/) { return std::nullopt; }
  virtual void reopen(Events& /*events*/) {}
  // Whether the log's name has become a link to another file, or no link, since it was opened.
  [[nodiscard]] virtual bool isRelinked() const { return false; }
  virtual void prune(Events& /*events*/) {}
  virtual std::vector<RotatedFile> rotatedFiles(Events& /*events*/) { return {}; }
  // Tidies up for the end of the process, after which it may still be written.
  virtual void withdraw(Events& /*events*/) {}
};

// A destination, and the journal for its queue.
struct OpenedDestination {
  std::unique_ptr<Destination> destination;
  std::shared_ptr<Journal> journal;
};

}  // namespace keelson::log
