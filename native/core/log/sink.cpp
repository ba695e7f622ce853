#include "core/log/sink.h"

#include <algorithm>
#include <utility>

#include "core/files/links.h"
#include "core/log/file_destination.h"
#include "core/log/stream_destination.h"

namespace keelson::log {
namespace {

constexpr size_t kMostEvents = 1024;

// A FIFO, a device, or a link to a descriptor, as container images make of their log files.
bool isStream(const std::string& path) {
  bool isSpecial = false;
  followLinks(path, [&](const std::string& step, const std::optional<os::Status>& status) {
    isSpecial |= status && (status->type == os::FileType::kOther ||
                            (status->type == os::FileType::kLink && os::isDescriptorLink(step)));
  });
  return isSpecial;
}

OpenedDestination openTarget(const LogTarget& target, const FilePolicy& policy,
                             Recoveries& recoveries, Events& events) {
  const std::string path = target.pattern.pathAt(policy.zone.toWallTime(currentTime()));
  if (!isStream(path)) return openFile(target, policy, recoveries, events);
  const bool isFile = os::status(path, os::Links::kFollow).type == os::FileType::kFile;
  os::File stream = os::open(path, os::OpenPolicy::kOpen,
                             isFile ? os::IoPolicy::kAppendOnly : os::IoPolicy::kWriteOnly);
  const int fd = stream.fd();
  return openStream(fd, std::move(stream), path, target.waitsForReader);
}

}  // namespace

void Sink::start(OpenedDestination opened) {
  const std::shared_ptr<Journal> journal = opened.journal;
  writer_ = Writer::start(std::move(opened), mutex_, [self = shared_from_this()](Event event) {
    self->report(std::move(event));
  });
  isFinished_ = false;
  if (guest_ != nullptr && journal->isMapped()) guest_->enter(journal);
}

void Sink::start(const LogTarget& target, Recoveries& recoveries) {
  Events events;
  start(openTarget(target, policy_, recoveries, events));
  target_ = target;
  for (Event& event : events) report(std::move(event));
}

// The writer has been quiesced.
void Sink::tidyUp(bool keepsJournal) {
  RecordQueue& queue = writer_->queue();
  if (!keepsJournal && queue.journal()->isMapped() && queue.isEmpty()) {
    const std::shared_ptr<Journal> journal = queue.moveToPlainMemory();
    if (guest_ != nullptr) guest_->leave(*journal);
    try {
      journal->discard();
    } catch (const os::Error& error) {
      report(Event::fault(error));
    }
  }
  writer_->useDestination([](Destination& place, Events& events) { place.withdraw(events); });
}

void Sink::stop(Writer::Lock& lock) {
  if (!writer_) return;
  if (writer_->quiesce(lock)) tidyUp(false);
  if (guest_ != nullptr) guest_->leave(*writer_->queue().journal());
  writer_->reportLosses();
  droppedEarlier_ += writer_->dropped();
  std::exchange(writer_, nullptr)->stop();
  target_.reset();
}

std::optional<Recoveries> Sink::open(const LogTarget& target, bool replaces) {
  const std::scoped_lock control(controlMutex_);
  Writer::Lock lock(*mutex_);
  if (writer_ && !replaces) return std::nullopt;
  return changeOver(lock, target);
}

Recoveries Sink::changeOver(Writer::Lock& lock, const LogTarget& target) {
  const std::optional<LogTarget> previous = target_;
  // Records that cannot be written now would have to wait for a recovery, or be dropped.
  if (previous && previous->pattern.text() == target.pattern.text()) writer_->flush(lock, false);
  stop(lock);
  Recoveries recoveries;
  try {
    start(target, recoveries);
  } catch (const os::Error&) {
    Events events;
    if (previous) Attempt().run(events, Event::Kind::kFault, [&] { start(*previous, recoveries); });
    for (Event& event : events) report(std::move(event));
    throw;
  }
  return recoveries;
}

void Sink::open(int fd, bool waitsForReader) {
  OpenedDestination opened = openStream(fd, os::File(), "", waitsForReader);
  const std::scoped_lock control(controlMutex_);
  Writer::Lock lock(*mutex_);
  stop(lock);
  start(std::move(opened));
}

void Sink::close() {
  const std::scoped_lock control(controlMutex_);
  Writer::Lock lock(*mutex_);
  stop(lock);
}

void Sink::finish(bool hasCrashed) {
  const std::scoped_lock control(controlMutex_);
  Writer::Lock lock(*mutex_);
  if (std::exchange(isFinished_, true) || !writer_) return;
  if (writer_->quiesce(lock)) tidyUp(hasCrashed && guest_ != nullptr && !guest_->isEmpty());
  writer_->makeDirect();
  writer_->reportLosses();
}

void Sink::append(int64_t time, std::string_view record) {
  Writer::Lock lock(*mutex_);
  while (writer_ && !writer_->append(lock, time, record)) {
  }
}

void Sink::flush(bool toDisk) {
  Writer::Lock lock(*mutex_);
  if (const std::shared_ptr<Writer> writer = writer_) writer->flush(lock, toDisk);
}

void Sink::withDestination(const std::function<void(Destination&, Events&)>& use) {
  const std::scoped_lock control(controlMutex_);
  Writer::Lock lock(*mutex_);
  // A stream has no chores, and may keep whoever waits for it waiting for good.
  if (!writer_ || !writer_->hasChores()) return;
  if (!writer_->quiesce(lock)) throw writer_->timeOut();
  writer_->useDestination(use);
}

std::optional<std::string> Sink::rotate() {
  std::optional<std::string> rotated;
  withDestination([&](Destination& place, Events& events) { rotated = place.rotate(events); });
  return rotated;
}

void Sink::reopen() {
  bool isRelinked = false;
  withDestination([&](Destination& place, Events& events) {
    place.reopen(events);
    isRelinked = place.isRelinked();
  });
  if (!isRelinked) return;
  const std::scoped_lock control(controlMutex_);
  Writer::Lock lock(*mutex_);
  if (!target_ || isFinished_) return;
  for (Recovery& recovery : changeOver(lock, LogTarget(*target_)))
    report({.kind = Event::Kind::kRecovered, .recovery = std::move(recovery)});
}

void Sink::prune() {
  withDestination([](Destination& place, Events& events) { place.prune(events); });
}

std::vector<RotatedFile> Sink::rotatedFiles() {
  std::vector<RotatedFile> files;
  withDestination([&](Destination& place, Events& events) { files = place.rotatedFiles(events); });
  return files;
}

void Sink::setPolicy(const FilePolicy& policy) {
  {
    const std::scoped_lock lock(*mutex_);
    policy_ = policy;
  }
  withDestination([&](Destination& place, Events&) { place.setPolicy(policy_); });
}

FilePolicy Sink::policy() {
  const std::scoped_lock lock(*mutex_);
  return policy_;
}

Sink::State Sink::state() {
  const std::scoped_lock lock(*mutex_);
  return {.isOpen = writer_ != nullptr,
          .path = writer_ ? writer_->path() : "",
          .pattern = target_ ? target_->pattern.text() : "",
          .hasJournal = writer_ && writer_->queue().journal()->isMapped() && !writer_->isDirect(),
          .dropped = droppedEarlier_ + (writer_ ? writer_->dropped() : 0)};
}

void Sink::host(RecordBuffer* buffer) {
  const std::scoped_lock lock(*mutex_);
  RecordBuffer* const previous = std::exchange(guest_, buffer);
  if (previous == buffer || !writer_ || !writer_->queue().journal()->isMapped()) return;
  if (previous != nullptr) previous->leave(*writer_->queue().journal());
  if (buffer != nullptr) buffer->enter(writer_->queue().journal());
}

Sink::Listener Sink::listen(std::function<void()> listener) {
  const std::scoped_lock lock(*mutex_);
  if (listeners_.empty() && !events_.empty()) listener();
  return listeners_.insert(listeners_.end(), std::move(listener));
}

void Sink::forget(Listener listener) {
  const std::scoped_lock lock(*mutex_);
  const bool wasOldest = listener == listeners_.begin();
  listeners_.erase(listener);
  if (wasOldest && !listeners_.empty() && !events_.empty()) listeners_.front()();
}

void Sink::report(Event event) {
  if (events_.empty() && !listeners_.empty()) listeners_.front()();
  if (events_.size() == kMostEvents) {
    // An old rotation is the least loss.
    const auto rotation = std::ranges::find(events_, Event::Kind::kRotated, &Event::kind);
    events_.erase(rotation == events_.end() ? events_.begin() : rotation);
  }
  events_.push_back(std::move(event));
}

Events Sink::takeEvents() {
  const std::scoped_lock lock(*mutex_);
  return std::exchange(events_, {});
}

Events Sink::takeEventsFor(Listener listener) {
  const std::scoped_lock lock(*mutex_);
  return listener == listeners_.begin() ? std::exchange(events_, {}) : Events();
}

}  // namespace keelson::log
