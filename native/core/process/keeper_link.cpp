#include "core/process/keeper_link.h"

#include <algorithm>
#include <set>
#include <utility>

#include "core/thread_pool.h"
#include "os/child.h"

namespace keelson {
namespace {

// The wait for output after the tree has gone is made of many short ones. A single long one could
// pass while the whole process is suspended.
constexpr std::chrono::milliseconds kDrainPause{50};
constexpr int kMostDrainPauses = 20;

struct RunningTrees {
  static RunningTrees& get() {
    static RunningTrees& trees = *new RunningTrees;  // Never destroyed: threads use it during exit.
    return trees;
  }

  std::mutex mutex;
  std::set<KeeperLink*> links;
};

// May return early.
void sleepWhile(const Word& word, int32_t value, std::chrono::nanoseconds limit) {
  const WaitTable::Expectation expectation{.word = &word, .value = value};
  WaitTable::wait({&expectation, 1}, limit);
}

void announce(Word& word, int32_t value) {
  word = value;
  WaitTable::wake(&word);
}

// A report is smaller than what a pipe carries in one piece.
template <typename Report>
std::optional<Report> readReport(const os::File& pipe) {
  Report report;
  const bool isWhole =
      os::readPipe(pipe, std::as_writable_bytes(std::span(&report, 1))) == sizeof report;
  return isWhole ? std::optional(report) : std::nullopt;
}

void throwUnlessStarted(const std::optional<keeper::StartReport>& start,
                        const std::string& program) {
  if (!start) {
    throw os::Error(os::Errc::kEINTR, "spawn", program)
        .because("a signal ended keelson-keeper as it began, or it is of another version");
  }
  if (start->failure == keeper::Failure::kCannotListProcesses) {
    throw os::Error(os::Errc::kENOTSUP, "spawn", program)
        .because("a process tree cannot be followed without /proc");
  }
  if (start->failure != keeper::Failure::kNone) throw os::spawnError(start->systemCode, program);
}

}  // namespace

KeeperLink::KeeperLink(Streams streams, std::function<void()> onOver)
    : streams_(std::move(streams)), onOver_(std::move(onOver)) {
  const auto connect = [&](size_t fd, os::Direction keepersUse) {
    os::Pipe pipe = os::makePipe();
    if (keepersUse == os::Direction::kRead) std::swap(pipe.reading, pipe.writing);
    ownEnds_.at(fd) = std::move(pipe.reading);
    keeperEnds_.at(fd) = std::move(pipe.writing);
  };
  if (streams_.input) connect(0, os::Direction::kRead);
  if (streams_.isCaptured[0]) connect(1, os::Direction::kWrite);
  if (streams_.isCaptured[1]) connect(2, os::Direction::kWrite);
  connect(keeper::kLifelineFd, os::Direction::kRead);
  connect(keeper::kReportFd, os::Direction::kWrite);
}

std::vector<int> KeeperLink::keeperDescriptors() const {
  std::vector<int> descriptors;
  for (const os::File& end : keeperEnds_) descriptors.push_back(end.fd());
  for (const os::File& output : std::span(ownEnds_).subspan(1, 2)) {
    if (output) descriptors.push_back(output.fd());
  }
  return descriptors;
}

void KeeperLink::begin(std::string program) {
  if (!keeperEnds_[keeper::kReportFd]) return;
  keeperEnds_ = {};
  if (streams_.input) serve([this] { feed(); });
  for (const size_t index : {0U, 1U}) {
    if (!streams_.isCaptured.at(index)) continue;
    ++openCaptures_;
    serve([this, index] { capture(index); });
  }
  // The lock keeps `follow` from reporting before the tree counts as running.
  RunningTrees& trees = RunningTrees::get();
  const std::scoped_lock lock(trees.mutex, mutex_);
  serve([this, program = std::move(program)] { follow(program); });
  isStarting_ = 1;
  isOver_ = 0;
  trees.links.insert(this);
}

std::optional<int32_t> KeeperLink::awaitCommand() {
  while (isStarting_ == 1) sleepWhile(isStarting_, 1, std::chrono::hours(1));
  const std::scoped_lock lock(mutex_);
  return start_.commandId == 0 ? std::nullopt : std::optional(start_.commandId);
}

void KeeperLink::serve(std::function<void()> job) {
  runInBackground([self = shared_from_this(), job = std::move(job)] { job(); }, Pool::kWaiting);
}

// Runs `work`. If it fails, the tree is stopped and the failure becomes its outcome.
void KeeperLink::attempt(const std::function<void()>& work) noexcept {
  try {
    work();
  } catch (const std::exception&) {
    const std::scoped_lock lock(mutex_);
    if (!failure_) failure_ = std::current_exception();
    ownEnds_[keeper::kLifelineFd] = {};
  }
}

void KeeperLink::feed() {
  const os::File pipe = std::move(ownEnds_[0]);
  const std::string input = std::exchange(streams_.input, std::nullopt).value_or("");
  attempt([&] {
    try {
      for (auto rest = std::as_bytes(std::span(input)); !rest.empty();) {
        rest = rest.subspan(os::write(pipe.fd(), rest).value_or(0));
      }
    } catch (const os::Error& error) {
      if (error.code != os::Errc::kEPIPE) throw;  // A command need not read all of its input.
    }
  });
}

// It reads on past the bound, so that a full pipe does not hold up the command's clean-up.
void KeeperLink::capture(size_t index) {
  attempt([&] {
    const os::File pipe = std::move(ownEnds_.at(index + 1));
    std::array<char, 65536> chunk;
    while (const size_t count = os::readPipe(pipe, std::as_writable_bytes(std::span(chunk)))) {
      const std::scoped_lock lock(mutex_);
      if (outcome_.isOutputHeld) return;
      Output& output = outcome_.outputs.at(index);
      const size_t room = streams_.maxBuffer - output.bytes.size();
      output.bytes.append(chunk.data(), std::min(count, room));
      if (count <= room) continue;
      output.hasOverflowed = true;
      ownEnds_[keeper::kLifelineFd] = {};
    }
  });
  --openCaptures_;
  WaitTable::wake(&openCaptures_);
}

void KeeperLink::readReports(const std::string& program) {
  const os::File pipe = std::move(ownEnds_[keeper::kReportFd]);
  const auto start = readReport<keeper::StartReport>(pipe);
  if (start) {
    const std::scoped_lock lock(mutex_);
    start_ = *start;
  }
  announce(isStarting_, 0);
  throwUnlessStarted(start, program);

  const auto end = readReport<keeper::EndReport>(pipe);
  for (int pauses = 0; pauses < kMostDrainPauses; ++pauses) {
    const int32_t open = openCaptures_;
    if (open == 0) break;
    sleepWhile(openCaptures_, open, kDrainPause);
  }
  const std::scoped_lock lock(mutex_);
  outcome_.report = end;
  outcome_.isOutputHeld = openCaptures_ != 0;
}

void KeeperLink::follow(const std::string& program) {
  attempt([&] { readReports(program); });
  stop();
  announce(isStarting_, 0);
  {
    RunningTrees& trees = RunningTrees::get();
    const std::scoped_lock lock(trees.mutex);
    trees.links.erase(this);
  }
  announce(isOver_, 1);
  onOver_();
}

void KeeperLink::stop() {
  const std::scoped_lock lock(mutex_);
  ownEnds_[keeper::kLifelineFd] = {};
}

bool KeeperLink::stopAll() {
  RunningTrees& trees = RunningTrees::get();
  const std::scoped_lock lock(trees.mutex);
  for (KeeperLink* const link : trees.links) link->stop();
  return trees.links.empty();
}

KeeperLink::Outcome KeeperLink::takeOutcome() {
  const std::scoped_lock lock(mutex_);
  if (failure_) std::rethrow_exception(failure_);
  return {.report = outcome_.report,
          .outputs = std::exchange(outcome_.outputs, {}),
          .isOutputHeld = outcome_.isOutputHeld};
}

void KeeperLink::reapKeeper() {
  attempt([&] { begin({}); });  // A worker can be terminated before it has made that call.
  awaitCommand();
  os::reapChild(start_.keeperId);
}

}  // namespace keelson
