#pragma once

#include <cstdint>
#include <functional>
#include <list>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/log/buffer/record_buffer.h"
#include "core/log/writer.h"

namespace keelson::log {

// What stands behind a FileObserver: a log that any thread may write to, open, close or rotate.
// While it is open it keeps itself alive.
class Sink : public std::enable_shared_from_this<Sink> {
 public:
  struct State {
    bool isOpen;
    std::string path;
    std::string pattern;
    bool hasJournal;
    uint64_t dropped;
  };

  using Listener = std::list<std::function<void()>>::iterator;

  // Empty if it is open already. With `replaces` it changes over instead, and no record falls
  // between the two files; if the new one fails, the old one stays.
  std::optional<Recoveries> open(const LogTarget& target, bool replaces);
  // The descriptor stays the caller's.
  void open(int fd, bool waitsForReader);
  // A journal that still holds records is left for the next process.
  void close();
  // For the end of the process: empties and removes the journal, and writes directly until it is
  // next opened. After a crash, a journal that holds the record buffer stays.
  void finish(bool hasCrashed);

  // Does nothing while closed. Failures become events.
  void append(int64_t time, std::string_view record);
  void flush(bool toDisk);

  // These act after the records that have been accepted, and do nothing unless a file is open.
  std::optional<std::string> rotate();
  void reopen();  // If the log has become a link to another file, its journal moves there.
  void prune();
  std::vector<RotatedFile> rotatedFiles();

  void setPolicy(const FilePolicy& policy);
  FilePolicy policy();
  State state();

  // Keeps `buffer`, which may be null, in the journal whenever there is one.
  void host(RecordBuffer* buffer);

  // The oldest listener is told when there are events to take. It must be quick.
  Listener listen(std::function<void()> listener);
  void forget(Listener listener);
  Events takeEvents();
  // Empty for any listener but the oldest, whose thread has the callbacks.
  Events takeEventsFor(Listener listener);

 private:
  void start(OpenedDestination opened);
  void start(const LogTarget& target, Recoveries& recoveries);
  Recoveries changeOver(Writer::Lock& lock, const LogTarget& target);
  void stop(Writer::Lock& lock);
  void tidyUp(bool keepsJournal);
  void report(Event event);
  void withDestination(const std::function<void(Destination&, Events&)>& use);

  std::mutex controlMutex_;  // Held, before the other, by all that may change `writer_`.
  std::shared_ptr<std::mutex> mutex_ = std::make_shared<std::mutex>();
  std::shared_ptr<Writer> writer_;
  std::optional<LogTarget> target_;
  FilePolicy policy_;
  RecordBuffer* guest_ = nullptr;
  bool isFinished_ = false;
  uint64_t droppedEarlier_ = 0;
  Events events_;
  std::list<std::function<void()>> listeners_;
};

}  // namespace keelson::log
