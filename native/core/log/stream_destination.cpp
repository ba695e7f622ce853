#include "core/log/stream_destination.h"

#include "core/log/file_io.h"
#include "core/log/line_lock.h"
#include "core/log/pipe_turn.h"
#include "os/status.h"

namespace keelson::log {
namespace {

using namespace std::chrono_literals;

constexpr std::chrono::milliseconds kReaderWait = 100ms;
constexpr std::chrono::milliseconds kForGood = std::chrono::years(10);
constexpr Pace kWaitingPace{.largestBatch = size_t{64} << 10,
                            .waitForRoom = kForGood,
                            .waitForFlush = kForGood,
                            .isTrusted = true,
                            .tendingInterval = {}};
// A pipe takes such a batch in one piece, so that not even other programs get inside a line.
constexpr Pace kDroppingPace{.largestBatch = 4096,
                             .waitForRoom = 1s,
                             .waitForFlush = 5s,
                             .isTrusted = false,
                             .tendingInterval = {}};

// A power loss can leave NULs where the last records were. Any other unfinished line may be one
// that the program has begun on purpose.
bool endsInNul(int fd) {
  const os::File file = os::reopenToRead(fd);
  const uint64_t size = file ? os::status(file.fd()).size : 0;
  return size > 0 && readAt(file, size - 1, 1) == std::string(1, '\0');
}

class StreamDestination final : public Destination {
 public:
  StreamDestination(int fd, os::File owner, std::string path, bool waitsForReader)
      : owner_(std::move(owner)),
        fd_(fd),
        path_(std::move(path)),
        isRegularFile_(os::status(fd).type == os::FileType::kFile),
        pace_(waitsForReader || isRegularFile_ ? kWaitingPace : kDroppingPace),
        turn_(os::status(fd).id),
        lock_(fd) {}

  [[nodiscard]] Pace pace() const override { return pace_; }
  [[nodiscard]] const std::string& path() const override { return path_; }

  [[nodiscard]] os::Error timeOut() const override {
    return os::Error(os::Errc::kETIMEDOUT, "write", path_)
        .because("the log's reader does not keep up");
  }

  Start begin(int64_t /*time*/, bool /*isInsideRecord*/, Events& /*events*/) override {
    if (isRegularFile_ && !hasBegun_ && endsInNul(fd_))
      os::write(fd_, std::as_bytes(std::span("\n", 1)));
    hasBegun_ = true;
    return Start::kGoOn;
  }

  size_t write(std::string_view text, const QueuePlace& place) override {
    if (!isRegularFile_ && !takeLocks(place.partlyWritten > 0 ? SIZE_MAX : text.size())) return 0;
    isFailing_ = true;
    const size_t count = os::write(fd_, std::as_bytes(std::span(text))).value_or(0);
    isFailing_ = false;
    if (count == 0 && !text.empty()) os::waitUntilReady(fd_, os::Direction::kWrite, kReaderWait);
    return count;
  }

  void end(const QueuePlace& place, Events& /*events*/) override {
    if (place.partlyWritten > 0 && !isFailing_) return;
    lock_.finish();
    turn_.give();
  }

  [[nodiscard]] bool needsTendingSoon() const override { return lock_.isLeased(); }
  void tend(Events& /*events*/) override {
    if (lock_.isLeased()) lock_.give();
  }

  void flushToDisk() override {
    if (isRegularFile_) os::flush(fd_);
  }

 private:
  // Where every write is whole no turn is needed, and pipes may have no ids to tell them apart.
  bool takeLocks(size_t length) {
    const bool needsTurn = os::longestWholeStreamWrite() != SIZE_MAX;
    return (!needsTurn || turn_.take(kReaderWait)) && lock_.take(length);
  }

  os::File owner_;
  int fd_;
  std::string path_;
  bool isRegularFile_;
  Pace pace_;
  PipeTurn turn_;
  LineLock lock_;
  bool hasBegun_ = false;
  bool isFailing_ = false;
};

}  // namespace

OpenedDestination openStream(int fd, os::File owner, std::string path, bool waitsForReader) {
  return {.destination = std::make_unique<StreamDestination>(fd, std::move(owner), std::move(path),
                                                             waitsForReader),
          .journal = std::make_shared<Journal>()};
}

}  // namespace keelson::log
