#include "core/log/stream_destination.h"

#include <thread>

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

// Finds the half line that a kill or a power loss has left at the end of a regular file. Any other
// unfinished line may be one that the program has begun on purpose.
class CutLineCheck {
 public:
  explicit CutLineCheck(int fd) : fd_(fd), sizeAtOpening_(os::status(fd).size) {}

  bool isCut() {
    const uint64_t size = os::status(fd_).size;
    const bool isAsFound = size == std::exchange(sizeAtOpening_, 0);
    if (size == 0 || !(isAsFound || size % kSmallestPage == 0)) return false;
    const os::File file = os::reopenToRead(fd_);
    if (!file || !endsInsideLine(file, size)) return false;
    // A living writer may be between two pages of its line.
    for (auto pause = 50us; pause < kLongestPause; pause *= 2) {
      std::this_thread::sleep_for(pause);
      if (os::status(fd_).size != size) return false;
    }
    return true;
  }

 private:
  static constexpr auto kLongestPause = 100ms;

  int fd_;
  uint64_t sizeAtOpening_;
};

class StreamDestination final : public Destination {
 public:
  StreamDestination(int fd, os::File owner, std::string path, bool waitsForReader)
      : owner_(std::move(owner)),
        fd_(fd),
        path_(std::move(path)),
        isRegularFile_(os::status(fd).type == os::FileType::kFile),
        pace_(waitsForReader || isRegularFile_ ? kWaitingPace : kDroppingPace),
        turn_(os::status(fd).id),
        lock_(fd),
        cutLine_(fd) {}

  [[nodiscard]] Pace pace() const override { return pace_; }
  [[nodiscard]] const std::string& path() const override { return path_; }

  [[nodiscard]] os::Error timeOut() const override {
    return os::Error(os::Errc::kETIMEDOUT, "write", path_)
        .because("the log's reader does not keep up");
  }

  Start begin(int64_t /*time*/, bool isInsideRecord, Events& /*events*/) override {
    if (isRegularFile_ && !isInsideRecord && cutLine_.isCut())
      os::write(fd_, std::as_bytes(std::span("\n", 1)));
    return Start::kGoOn;
  }

  size_t write(std::string_view text, const QueuePlace& place) override {
    isFailing_ = true;
    const bool mayWrite = isRegularFile_ || takeLocks(text.size(), place.partlyWritten > 0);
    const size_t count = mayWrite ? os::write(fd_, std::as_bytes(std::span(text))).value_or(0) : 0;
    isFailing_ = false;
    if (mayWrite && count == 0 && !text.empty())
      os::waitUntilReady(fd_, os::Direction::kWrite, kReaderWait);
    return count;
  }

  void end(const QueuePlace& place, Events& /*events*/) override {
    if (place.partlyWritten > 0 && !isFailing_) return;
    lock_.finish(place.partlyWritten > 0);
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
  bool takeLocks(size_t length, bool isInsideLine) {
    const bool needsTurn = os::longestWholeStreamWrite() != SIZE_MAX;
    return (!needsTurn || turn_.take(kReaderWait)) && lock_.take(length, isInsideLine);
  }

  os::File owner_;
  int fd_;
  std::string path_;
  bool isRegularFile_;
  Pace pace_;
  PipeTurn turn_;
  LineLock lock_;
  CutLineCheck cutLine_;
  bool isFailing_ = false;
};

}  // namespace

OpenedDestination openStream(int fd, os::File owner, std::string path, bool waitsForReader) {
  return {.destination = std::make_unique<StreamDestination>(fd, std::move(owner), std::move(path),
                                                             waitsForReader),
          .journal = std::make_shared<Journal>()};
}

}  // namespace keelson::log
