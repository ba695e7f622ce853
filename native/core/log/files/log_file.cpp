#include "core/log/files/log_file.h"

#include <algorithm>
#include <thread>
#include <utility>

#include "core/files/staging.h"
#include "core/log/file_io.h"
#include "core/log/files/claims.h"
#include "core/paths.h"

namespace keelson::log {
namespace {

constexpr std::chrono::milliseconds kRotationRetryPause{500};
constexpr size_t kMostUnflushed = 1024;

// Long enough for a process that only looks at the file to let go of it.
constexpr int kClaimAttempts = 25;
constexpr std::chrono::milliseconds kClaimPause{10};

// Padded, so that names sort in the order of their making.
std::string counterSuffix(uint32_t counter) {
  if (counter == 0) return {};
  const std::string digits = std::to_string(counter);
  return '_' + std::string(3 - std::min<size_t>(3, digits.size()), '0') + digits;
}

// Whether the file at `path` has just been renamed to one with a number or a date added.
bool wasJustRotated(const std::string& path) {
  const std::string real = resolveLinks(path);
  const std::string leaf = leafOf(real);
  const auto isRotated = [&](const std::string& name) {
    if (!name.starts_with(leaf) || name.find_first_of("0123456789", leaf.size()) != leaf.size() + 1)
      return false;
    const auto status = os::findStatus(siblingOf(real, name), os::Links::kKeep);
    return status && status->changedMs > status->modifiedMs &&
           static_cast<double>(currentTime()) - status->changedMs < kRotatorsTime.count();
  };
  try {
    return std::ranges::any_of(namesBeside(real), isRotated);
  } catch (const os::Error&) {
    return false;  // Opening the log says what is wrong with its directory.
  }
}

void flushIfPresent(const std::string& path) {
  try {
    os::flush(os::open(path, os::OpenPolicy::kOpen, os::IoPolicy::kAppendOnly).fd());
  } catch (const os::Error& error) {
    if (!error.isMissing()) throw;
  }
}

}  // namespace

LogFile::LogFile(const LogTarget& target, std::optional<std::string> linkedPath, FilePolicy policy,
                 Turns& turns)
    : target_(target),
      linkedPath_(std::move(linkedPath)),
      policy_(std::move(policy)),
      turns_(turns),
      path_(target.pattern.pathAt(policy_.zone.toWallTime(currentTime()))) {}

std::string LogFile::storedName() const { return leafOf(linkedPath_.value_or(path_)); }

std::string LogFile::reach(const std::string& path) const {
  return linkedPath_ && !exists(path) ? *linkedPath_ : path;
}

void LogFile::setPolicy(const FilePolicy& policy) {
  policy_ = policy;
  schedule(openedMs_);
}

void LogFile::claim(const os::File& file, const std::string& path) const {
  const auto kind = target_.isExclusive ? os::LockKind::kExclusive : os::LockKind::kShared;
  for (int attempt = 1; tryClaim(file.fd(), kind) == Claim::kRefused; ++attempt) {
    if (attempt == kClaimAttempts) {
      throw os::Error(os::Errc::kEBUSY, "open", path)
          .because(
              "another process or observer is writing this log, and one of the two is exclusive; "
              "put %p in the file name to give each process its own");
    }
    std::this_thread::sleep_for(kClaimPause);
  }
}

// A new file is as private as the one before it, even if that was another process's.
void LogFile::switchTo(const std::string& name, Creation creation, const os::Metadata* model) {
  const std::string path = reach(name);
  std::optional<uint32_t> mode = target_.mode ? target_.mode : mode_;
  if (!mode && turns_.handover().mode != Handover::kNoMode) mode = turns_.handover().mode;
  const bool copiesModel = model != nullptr && !os::findStatus(path, os::Links::kFollow);
  if (copiesModel) mode = 0600U;
  os::File file =
      creation == Creation::kAtOnce ? openLog(path, mode) : openLogAfterRotator(path, mode);
  if (!hasWithdrawn_) claim(file, path);
  if (copiesModel) {
    static_cast<void>(model->applyTo({resolveLinks(path), file.fd()}, os::Successor::kNewVersion));
  }
  if (target_.mode) os::setMode(file.fd(), *target_.mode);
  const os::Status status = os::status(file.fd());
  path_ = name;
  file_ = std::move(file);
  id_ = status.id;
  size_ = status.size;
  mode_ = status.mode;
  mayEndInsideLine_ = true;
  openedMs_ = size_ > 0 ? static_cast<int64_t>(status.modifiedMs) : currentTime();
  schedule(openedMs_);
}

void LogFile::announce() {
  Handover& handover = turns_.handover();
  handover.file = id_;
  handover.openedMs = openedMs_;
  handover.mode = mode_.value_or(Handover::kNoMode);
  turns_.currentName() = storedName();
  turns_.save();
}

void LogFile::schedule(int64_t from) {
  const int64_t interval = policy_.schedule.interval;
  boundaryMs_ = policy_.schedule.nextBoundary(from, policy_.zone);
  const int64_t left = interval == 0 ? 0 : std::clamp<int64_t>(boundaryMs_ - from, 0, interval);
  constexpr int64_t kYear = int64_t{365} * 86'400'000;
  boundaryExpectedBy_ = SteadyClock::now() + std::chrono::milliseconds(std::min(left, kYear));
}

bool LogFile::isSuperseded() const { return !turns_.isBlank() && turns_.handover().file != id_; }

bool LogFile::reopen(Creation creation) {
  const Handover& handover = turns_.handover();
  const std::string& name = turns_.currentName();
  const bool hasNewName = name != leafOf(path_) && target_.pattern.matchesLog(name);
  const std::string path = hasNewName ? siblingOf(path_, name) : path_;
  const std::optional<os::Status> named = os::findStatus(reach(path), os::Links::kFollow);
  const bool isSameFile = file_ && named && named->id == id_;
  const bool isAsWeLeftIt = isSameFile && named->size == size_;
  if (isSameFile) {
    path_ = path;
    size_ = named->size;
    mode_ = named->mode;
    mayEndInsideLine_ |= !isAsWeLeftIt;
  } else {
    hasUnflushedElsewhere_ |= static_cast<bool>(file_);
    // No rotator is at work on a log that has been deleted, or that nobody was writing.
    const bool isDeleted = handover.file == id_ && file_ && os::status(file_.fd()).names == 0;
    const bool mayBeMoved =
        !isDeleted && (file_ || !name.empty() || (!named && wasJustRotated(path)));
    switchTo(path, mayBeMoved ? creation : Creation::kAtOnce);
  }
  if (handover.file == id_ && handover.openedMs != openedMs_ && !name.empty()) {
    openedMs_ = std::clamp(handover.openedMs, kEarliestTime, kLatestTime);
    schedule(openedMs_);
  }
  if (!isSameFile || handover.file != id_ || handover.mode != mode_.value_or(Handover::kNoMode) ||
      name.empty()) {
    announce();
  }
  return isAsWeLeftIt;
}

bool LogFile::follow(Events& events) {
  bool isAsWeLeftIt = true;
  try {
    isAsWeLeftIt = reopen(following_.isFailing() ? Creation::kAtOnce : Creation::kAfterRotator);
    following_ = Attempt();
  } catch (const os::Error& error) {
    // What went to a deleted file would be lost, and what went to a rotated one may be.
    if (!file_ || isSuperseded() || os::status(file_.fd()).names == 0) throw;
    following_.run(events, Event::Kind::kFault, [&] { throw os::Error(error); });
  }
  return isAsWeLeftIt;
}

bool LogFile::isDue(size_t pending, int64_t time) const {
  return (time >= boundaryMs_ || (policy_.size > 0 && size_ + pending > policy_.size)) &&
         SteadyClock::now() >= nextRotationAttempt_;
}

bool LogFile::rotateIfDue(int64_t time, Events& events) {
  // A boundary that should have come by now, and has not, was set before the clock went back.
  if (policy_.schedule.interval > 0 && time < boundaryMs_ &&
      SteadyClock::now() > boundaryExpectedBy_) {
    const int64_t planned = boundaryMs_;
    schedule(time);
    boundaryMs_ = std::min(boundaryMs_, planned);
  }
  if (!isDue(0, time)) return false;
  const int64_t moment = time >= boundaryMs_ ? time : currentTime();
  if (rotating_.run(events, Event::Kind::kRotationFailed, [&] { rotate(moment, events); }))
    return true;
  nextRotationAttempt_ = SteadyClock::now() + kRotationRetryPause;
  return false;
}

// The counter does not go back to a name that retention has freed, which would upset the order.
std::string LogFile::moveAside(const std::string& path) {
  Handover& handover = turns_.handover();
  const int64_t wallTime = policy_.zone.toWallTime(openedMs_);
  const int64_t seconds = wallTime / 1000;
  const std::string stamped = path + '.' + stampOf(wallTime);
  for (uint32_t counter = seconds == handover.lastStampSeconds ? handover.lastCounter + 1 : 0;;
       ++counter) {
    std::string candidate = stamped + counterSuffix(counter);
    // In this order, since compression makes the second before it removes the first.
    if (exists(candidate) || exists(candidate + std::string(kCompressedSuffix))) continue;
    if (!renameIfFree(path, candidate)) continue;
    handover.lastStampSeconds = seconds;
    handover.lastCounter = counter;
    return candidate;
  }
}

std::string LogFile::rotate(int64_t time, Events& events) {
  if (unflushed_.size() == kMostUnflushed) {
    flushIfPresent(unflushed_.front());
    unflushed_.pop_front();
  }
  const std::string next = target_.pattern.pathAt(policy_.zone.toWallTime(time));
  const std::string real = resolveLinks(reach(next));  // A link stays, and its target is rotated.
  const bool isSameName = next == path_;
  const auto model = os::Metadata::of({resolveLinks(reach(path_)), file_.fd()});
  const std::string aside = !policy_.reusesName && exists(real) ? moveAside(real) : "";
  std::string rotated = isSameName && !aside.empty() ? aside : path_;
  try {
    if (!isSameName || !aside.empty()) switchTo(next, Creation::kAtOnce, model.get());
  } catch (const os::Error&) {
    // Should this fail too, `follow` makes the new file later.
    if (!aside.empty()) renameIfFree(aside, real);
    throw;
  }
  openedMs_ = time;
  schedule(time);
  announce();
  // With nothing to change over to, a file past its size would be due for every record.
  if (rotated == path_) nextRotationAttempt_ = SteadyClock::now() + kRotationRetryPause;
  unflushed_.push_back(rotated);
  if (!aside.empty()) Attempt().run(events, Event::Kind::kFault, [&] { protectRenamed(aside); });
  events.push_back({.kind = Event::Kind::kRotated, .path = rotated});
  return rotated;
}

std::pair<FilePattern, std::string> LogFile::realPlace() const {
  const std::string real = resolveLinks(reach(path_));
  return {real == path_ ? target_.pattern : FilePattern::literal(real), real};
}

void LogFile::prune(Events& events) {
  if (!policy_.retention.count && !policy_.retention.ageMs) return;
  pruning_.run(events, Event::Kind::kFault, [&] {
    const auto [pattern, current] = realPlace();
    enforce(policy_.retention, pattern, current);
  });
}

std::vector<RotatedFile> LogFile::rotatedFiles() const {
  const auto [pattern, current] = realPlace();
  removeAbandoned(pattern, current);
  return findRotated(pattern, FilePattern::Owner::kThisProcess, current);
}

void LogFile::startLine() {
  if (mayEndInsideLine_ && endsInsideLine(file_, size_)) write("\n");
  mayEndInsideLine_ = false;
}

Checkpoint LogFile::checkpoint(uint64_t position, size_t written) const {
  return {.position = position, .offset = size_ - written, .file = id_, .name = storedName()};
}

size_t LogFile::write(std::string_view text) {
  try {
    const size_t count = os::write(file_.fd(), std::as_bytes(std::span(text))).value_or(0);
    if (count == 0 && !text.empty()) throw os::Error(os::Errc::kEIO, "write");
    size_ += count;
    return count;
  } catch (os::Error& error) {
    error.path = path_;
    throw;
  }
}

void LogFile::flushToDisk() {
  if (!file_) return;
  const int64_t now = currentTime();
  constexpr double kCoarsestTickMs = 2000;
  if (hasUnflushedElsewhere_) {
    for (const RotatedFile& file : rotatedFiles()) {
      const bool isRecent = file.modifiedMs + kCoarsestTickMs >= static_cast<double>(lastFlushMs_);
      if (isRecent && !file.path.ends_with(kCompressedSuffix)) flushIfPresent(file.path);
    }
  }
  for (; !unflushed_.empty(); unflushed_.pop_front()) flushIfPresent(unflushed_.front());
  os::flush(file_.fd());
  os::flushDirectory(directoryOf(resolveLinks(reach(path_))));
  hasUnflushedElsewhere_ = false;
  lastFlushMs_ = now;
}

void LogFile::withdraw() {
  if (!std::exchange(hasWithdrawn_, true) && file_) dropClaim(file_.fd());
}

}  // namespace keelson::log
