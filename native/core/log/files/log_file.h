#pragma once

#include <chrono>
#include <cstdint>
#include <deque>
#include <memory>
#include <string>
#include <string_view>

#include "core/log/event.h"
#include "core/log/files/calendar.h"
#include "core/log/files/file_pattern.h"
#include "core/log/files/retention.h"
#include "core/log/files/turns.h"
#include "core/log/journal/format.h"
#include "os/file.h"
#include "os/metadata.h"

namespace keelson::log {

// What can be changed while a log is open.
struct FilePolicy {
  uint64_t size = 0;  // Rotate once the file is larger; 0 for never.
  Schedule schedule{};
  TimeZone zone{};
  bool reusesName = false;  // Rotation appends to a file that has the new name, not moves it aside.
  Retention retention{};
};

// How a log is opened.
struct LogTarget {
  FilePattern pattern;
  bool wantsJournal = true;
  bool isExclusive = false;
  bool waitsForReader = true;  // If it is a pipe or a device.
  std::optional<uint32_t> mode{};
  JournalHeader sizes{};
};

// The file that a pattern names at present, and its rotation. For one thread at a time, which has
// the turn.
class LogFile {
 public:
  // When a log that another program has moved away is made again.
  enum class Creation : bool { kAfterRotator, kAtOnce };

  // `linkedPath` is the file that the log is a link to, if its journals lie beside that.
  LogFile(const LogTarget& target, std::optional<std::string> linkedPath, FilePolicy policy,
          Turns& turns);

  [[nodiscard]] const std::string& path() const { return path_; }
  // Its name in the directory of its journals.
  [[nodiscard]] std::string storedName() const;
  [[nodiscard]] os::FileId id() const { return id_; }
  [[nodiscard]] bool isOpen() const { return static_cast<bool>(file_); }
  [[nodiscard]] uint64_t size() const { return size_; }

  void setPolicy(const FilePolicy& policy);

  // Catches up with what others have done to the file: rotated, moved, removed, truncated or
  // appended to it. False if they have done any of that. EBUSY if it is someone's alone.
  bool reopen(Creation creation = Creation::kAfterRotator);

  // Like `reopen`, but goes on in a file that has only been moved if there can be no new one.
  bool follow(Events& events);

  // Whether another process has rotated the log since this one looked.
  [[nodiscard]] bool isSuperseded() const;

  // Whether a record of `time` needs a new file, once `pending` more bytes are in this one.
  [[nodiscard]] bool isDue(size_t pending, int64_t time) const;

  // Returns whether it rotated. After a failure the old file stays in use, and is not due again for
  // a while.
  bool rotateIfDue(int64_t time, Events& events);

  // Returns where the old file is now.
  std::string rotate(int64_t time, Events& events);

  void prune(Events& events);
  [[nodiscard]] std::vector<RotatedFile> rotatedFiles() const;

  // Ends a line that someone left unfinished.
  void startLine();

  // Where the record at `position` goes, given that `written` bytes of it are there already.
  [[nodiscard]] Checkpoint checkpoint(uint64_t position, size_t written) const;

  // One transfer, which may be short.
  size_t write(std::string_view text);

  // Also covers the files that were rotated since the last time.
  void flushToDisk();

  // No longer counts as one of the log's writers, although it may still write.
  void withdraw();

 private:
  using SteadyClock = std::chrono::steady_clock;

  void switchTo(const std::string& name, Creation creation, const os::Metadata* model = nullptr);
  // `path`, or the file that it was a link to if the link is gone, as with an old release's folder.
  [[nodiscard]] std::string reach(const std::string& path) const;
  void claim(const os::File& file, const std::string& path) const;
  void announce();
  void schedule(int64_t from);
  std::string moveAside(const std::string& path);
  // The pattern of the rotated files and the current one's path: beside the target of a link.
  [[nodiscard]] std::pair<FilePattern, std::string> realPlace() const;

  const LogTarget& target_;
  std::optional<std::string> linkedPath_;
  FilePolicy policy_;
  Turns& turns_;
  os::File file_;
  std::string path_;
  os::FileId id_;
  uint64_t size_ = 0;
  std::optional<uint32_t> mode_;
  bool mayEndInsideLine_ = false;
  bool hasWithdrawn_ = false;
  int64_t openedMs_ = 0;
  int64_t boundaryMs_ = 0;
  SteadyClock::time_point boundaryExpectedBy_;
  SteadyClock::time_point nextRotationAttempt_;
  std::deque<std::string> unflushed_;
  bool hasUnflushedElsewhere_ = false;  // In files that other processes have rotated.
  int64_t lastFlushMs_ = currentTime();
  Attempt following_;
  Attempt rotating_;
  Attempt pruning_;
};

}  // namespace keelson::log
