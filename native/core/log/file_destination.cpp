#include "core/log/file_destination.h"

#include <algorithm>
#include <thread>

#include "core/files/staging.h"
#include "core/log/file_io.h"
#include "core/log/files/claims.h"
#include "core/log/files/journal_names.h"
#include "core/log/files/recovery.h"
#include "core/paths.h"

namespace keelson::log {
namespace {

using namespace std::chrono_literals;

constexpr Pace kFilePace{.largestBatch = size_t{256} << 10,
                         .waitForRoom = 10s,
                         .waitForFlush = 10s,
                         .isTrusted = true,
                         .tendingInterval = 1s};
constexpr std::chrono::milliseconds kTurnPatience = 100ms;
constexpr std::chrono::milliseconds kChorePatience = 1s;

bool mayBeCut(uint64_t offset, size_t length) {
  return (offset % kSmallestPage) + length > kSmallestPage;
}

class FileDestination final : public Destination {
 public:
  FileDestination(LogTarget target, const FilePolicy& policy)
      : target_(std::move(target)),
        linkedStem_(linkedStemOf(target_.pattern)),
        home_(homeBehindLink(target_.pattern)),
        stem_(home_.value_or(target_.pattern).stem()),
        turns_(stem_),
        recovery_(stem_, turns_),
        file_(target_, home_ ? std::optional(home_->pathAt(0)) : std::nullopt, policy, turns_) {}

  std::shared_ptr<Journal> open(Recoveries& recoveries, Events& events) {
    try {
      createParents(stem_);
      findDeadWriters(recoveries, events);
      if (turns_.take(kChorePatience, events)) {
        joinWriters(recoveries, events);
      } else if (target_.isExclusive) {
        throw os::Error(os::Errc::kEBUSY, "open", path())
            .because("another process is writing this log");
      }
    } catch (os::Error& error) {
      if (error.path == Turns::pathFor(stem_)) error.path = path();  // The name that was asked for.
      if (!isLackOfSpace(error)) {
        withdraw(events);
        throw;
      }
      events.push_back(Event::fault(error));
    }
    std::shared_ptr<Journal> journal = createJournal(events);
    endTurn();
    return journal;
  }

  [[nodiscard]] Pace pace() const override { return kFilePace; }
  [[nodiscard]] const std::string& path() const override { return file_.path(); }

  [[nodiscard]] os::Error timeOut() const override {
    return os::Error(os::Errc::kETIMEDOUT, "write")
        .because("the disk does not answer, or a suspended process has the turn at the log");
  }

  Start begin(int64_t time, bool isInsideRecord, Events& events) override {
    try {
      if (isInsideRecord && isInsideRecord_ && isFileAsWeLeftIt(events)) return Start::kGoOn;
      abandonRecord();
      if (!beginTurnAtFile(kTurnPatience, events)) return Start::kNotYet;
      if (file_.rotateIfDue(time, events)) owesPruning_ = true;
      file_.startLine();
    } catch (const os::Error&) {
      endTurn();
      throw;
    }
    return Start::kAfresh;
  }

  [[nodiscard]] bool takesMore(size_t length, int64_t time) const override {
    return !file_.isDue(length, time);
  }

  // The checkpoint and the writers' file must both name the append before any byte of it is made.
  size_t write(std::string_view text, const QueuePlace& place) override {
    setCheckpoint(place);
    Handover& handover = turns_.handover();
    handover.appender = place.journal != nullptr ? slot_ : kNoJournal;
    if (place.journal != nullptr || place.partlyWritten > 0 ||
        mayBeCut(file_.size(), text.size())) {
      handover.appendBegin = file_.size() - place.partlyWritten;
      handover.appendEnd = file_.size() + text.size();
    }
    turns_.save();
    return file_.write(text);
  }

  // With half a record in the file, as on a full disk, it keeps the turn until that is whole.
  void end(const QueuePlace& place, Events& events) override {
    setCheckpoint(place);
    isInsideRecord_ = place.partlyWritten > 0;
    Handover& handover = turns_.handover();
    handover.appendBegin = isInsideRecord_ ? file_.size() - place.partlyWritten : 0;
    handover.appendEnd = isInsideRecord_ ? UINT64_MAX : 0;
    turns_.save();
    if (std::exchange(owesPruning_, false)) file_.prune(events);
    endTurn();
  }

  void flushToDisk() override { file_.flushToDisk(); }

  // Looks for writers that have died, and lets go of a file that another has rotated.
  void tend(Events& events) override {
    if (hasWithdrawn_ || isInsideRecord_) return;
    noteRelinking(events);
    if (!exists(directoryOf(stem_))) return;
    owesLook_ = turns_.isEnforced();
    // Nobody has had a turn since, and a new file would hinder whoever is removing the directory.
    if (turns_.hasLostItsFile()) return;
    tending_.run(events, Event::Kind::kFault, [&] {
      withTurn(kTurnPatience, events, [&] {
        if (file_.isSuperseded()) file_.reopen();
        if (std::exchange(owesPruning_, false)) file_.prune(events);
      });
    });
  }

  void setPolicy(const FilePolicy& policy) override { file_.setPolicy(policy); }

  std::optional<std::string> rotate(Events& events) override {
    std::optional<std::string> rotated;
    insistOnTurn(events, [&] {
      file_.follow(events);
      rotated = file_.rotate(currentTime(), events);
      if (*rotated != path()) abandonRecord();
      file_.prune(events);
    });
    return rotated;
  }

  void reopen(Events& events) override {
    insistOnTurn(events, [&] {
      if (!file_.reopen(LogFile::Creation::kAtOnce)) abandonRecord();
    });
  }

  [[nodiscard]] bool isRelinked() const override {
    return exists(path()) && linkedStemOf(target_.pattern) != linkedStem_;
  }

  void prune(Events& events) override {
    owesPruning_ = !withCurrentFile(events, [&] { file_.prune(events); });
  }

  std::vector<RotatedFile> rotatedFiles(Events& events) override {
    std::vector<RotatedFile> files;
    withCurrentFile(events, [&] { files = file_.rotatedFiles(); });
    return files;
  }

  void withdraw(Events& events) override {
    hasWithdrawn_ = true;
    if (isInsideRecord_) return;
    owesRecovery_ |= turns_.isEnforced();
    try {
      file_.withdraw();
      if (exists(directoryOf(stem_))) withTurn(kChorePatience, events, [] {});
    } catch (const os::Error&) {  // NOLINT(bugprone-empty-catch): the next process tries again.
    }
  }

 private:
  // The trouble of other patterns' and processes' files does not keep this one from logging.
  void findDeadWriters(Recoveries& recoveries, Events& events) {
    Stems stems;
    Attempt().run(events, Event::Kind::kFault, [&] { stems = findStems(target_.pattern); });
    if (home_) {
      stemsBesideLink_ = std::exchange(stems, {});
      Attempt().run(events, Event::Kind::kFault, [&] { stems = findStems(*home_); });
    }
    highestSlot_ = stems.contains(stem_) ? stems.extract(stem_).mapped() : 0;
    if (home_ || !target_.pattern.hasProcessId()) return;
    for (const auto& other : stems) {
      Attempt().run(events, Event::Kind::kFault,
                    [&] { recoverStem(other.first, other.second, 0ms, recoveries); });
    }
  }

  void joinWriters(Recoveries& recoveries, Events& events) {
    std::optional<os::Error> lackOfSpace;
    try {
      while (!recoverOthers(recoveries, events)) std::this_thread::sleep_for(1ms);
    } catch (const os::Error& error) {
      if (!isLackOfSpace(error)) throw;
      lackOfSpace = error;
    }
    // Where the name has the time in it, a process that finds nobody writing starts a new file.
    std::string& name = turns_.currentName();
    if (!lackOfSpace && !name.empty() && name != file_.storedName() &&
        !(target_.pattern.matchesLog(name) && isBeingWritten(siblingOf(stem_, name)))) {
      name.clear();
    }
    file_.reopen();
    file_.prune(events);
    if (lackOfSpace) throw std::move(*lackOfSpace);
  }

  std::shared_ptr<Journal> createJournal(Events& events) {
    JournalHeader header = target_.sizes;
    header.processId = target_.pattern.processId();
    header.createdMs = currentTime();
    header.checkpoint = file_.checkpoint(0, 0);
    // Nothing that the file holds is to be taken for this journal's.
    if (!file_.isOpen()) header.checkpoint.offset = INT64_MAX;
    try {
      if (!target_.wantsJournal) return std::make_shared<Journal>(header);
      createParents(stem_);  // If there was no room for them, this says so.
      auto [file, slot] = createJournalFile(stem_);
      auto journal = std::make_shared<Journal>(std::move(file), journalPath(stem_, slot), header);
      journal_ = journal;
      slot_ = slot;
      highestSlot_ = std::max(highestSlot_, slot);
      return journal;
    } catch (os::Error& error) {
      events.push_back(Event::fault(
          std::move(error).because("the log has no journal, so each record is written directly")));
      return std::make_shared<Journal>(header);
    }
  }

  // Once the journal is removed, its slot may be another process's.
  [[nodiscard]] Slot ownSlot() const {
    const std::shared_ptr<Journal> journal = journal_.lock();
    return journal && journal->hasItsName() ? slot_ : kNoJournal;
  }

  // False while the last appender is still dying. Without room for a dead writer's records it
  // throws, since they come before any new ones.
  bool recoverOthers(Recoveries& recoveries, Events& events) {
    if (!owesRecovery_ && !owesLook_ && turns_.handover().appendEnd == 0) return true;
    const Slot own = ownSlot();
    if (!recovery_.settleLastAppend(own, recoveries)) return false;
    if (owesRecovery_ || owesLook_) recoverBesideLink(recoveries, events);
    if (std::exchange(owesLook_, false)) {
      highestSlot_ = recovery_.settleHighestSlot(highestSlot_);
      owesRecovery_ |= recovery_.suspectsDeath(highestSlot_, own);
    }
    if (!owesRecovery_) return true;
    try {
      recovery_.restoreAll(std::max(highestSlot_, turns_.handover().highestSlot), own, recoveries);
      recovering_ = Attempt();
    } catch (const os::Error& error) {
      if (isLackOfSpace(error) || turns_.handover().appendEnd != 0) throw;
      recovering_.run(events, Event::Kind::kFault, [&] { throw os::Error(error); });
    }
    owesRecovery_ = false;
    return true;
  }

  // Earlier releases kept their journals there. Their writers are watched for as long as they live.
  void recoverBesideLink(Recoveries& recoveries, Events& events) {
    std::erase_if(stemsBesideLink_, [&](const auto& each) {
      bool isPending = true;
      recoveringBesideLink_.run(events, Event::Kind::kFault, [&] {
        isPending = exists(directoryOf(each.first)) &&
                    recoverStem(each.first, each.second, 0ms, recoveries);
      });
      return !isPending;
    });
  }

  // Afterwards the log ends with a whole record, unless this writer has left half of one.
  bool beginTurn(std::chrono::milliseconds patience, Events& events) {
    if (isInsideRecord_) return true;
    Recoveries recoveries;
    const auto report = [&] {
      for (Recovery& recovery : recoveries) {
        events.push_back({.kind = Event::Kind::kRecovered, .recovery = std::move(recovery)});
      }
    };
    try {
      if (!turns_.take(patience, events)) return false;
      const bool isSettled = recoverOthers(recoveries, events);
      report();
      if (isSettled) return true;
    } catch (const os::Error&) {
      report();
      endTurn();
      throw;
    }
    endTurn();
    std::this_thread::sleep_for(1ms);
    return false;
  }

  // The same, with the file open. A directory that has been removed is made again.
  bool beginTurnAtFile(std::chrono::milliseconds patience, Events& events) {
    for (bool isFirstTry = true;; isFirstTry = false) {
      try {
        if (!beginTurn(patience, events)) return false;
        if (const os::FileId before = file_.id(); !file_.follow(events) && file_.id() != before)
          noteRelinking(events);
        return true;
      } catch (const os::Error& error) {
        if (error.code != os::Errc::kENOENT || !isFirstTry) throw;
        createParents(stem_);
      }
    }
  }

  void noteRelinking(Events& events) const {
    if (isRelinked()) events.push_back({.kind = Event::Kind::kRelinked});
  }

  void endTurn() noexcept {
    if (isInsideRecord_ || !turns_.isHeld()) return;
    Slot& highest = turns_.handover().highestSlot;
    if (highest < highestSlot_) {
      highest = highestSlot_;
      turns_.save();
    }
    if (!hasWithdrawn_) {
      turns_.give();
      return;
    }
    try {
      recovery_.tidyUp(highestSlot_);
    } catch (const std::exception&) {  // NOLINT(bugprone-empty-catch): a stale file does no harm.
    }
    turns_.leave();
  }

  template <typename Chore>
  bool withTurn(std::chrono::milliseconds patience, Events& events, Chore chore) {
    const auto deadline = std::chrono::steady_clock::now() + patience;
    while (!beginTurn(kTurnPatience, events)) {
      if (std::chrono::steady_clock::now() >= deadline) return false;
    }
    try {
      chore();
    } catch (const std::exception&) {
      endTurn();
      throw;
    }
    endTurn();
    return true;
  }

  template <typename Chore>
  void insistOnTurn(Events& events, Chore chore) {
    createParents(stem_);
    if (!withTurn(kFilePace.waitForFlush, events, chore)) throw timeOut();
  }

  // For chores that make room, and so must not depend on there being any.
  template <typename Chore>
  bool withCurrentFile(Events& events, Chore chore) {
    if (!exists(directoryOf(stem_)) || !turns_.take(kChorePatience, events)) return false;
    Attempt().run(events, Event::Kind::kFault, [&] {
      if (file_.isSuperseded() && turns_.handover().appendEnd == 0) file_.reopen();
      if (file_.isOpen() && !file_.isSuperseded()) chore();
    });
    endTurn();
    return true;
  }

  bool isFileAsWeLeftIt(Events& events) {
    try {
      return file_.follow(events);
    } catch (const os::Error& error) {
      if (!error.isMissing()) throw;
      return false;
    }
  }

  // The half stays in the old file, and the record starts again in the new one.
  void abandonRecord() {
    if (!std::exchange(isInsideRecord_, false)) return;
    turns_.handover().appendEnd = 0;
    turns_.save();
  }

  void setCheckpoint(const QueuePlace& place) {
    if (place.journal == nullptr) return;
    place.journal->setCheckpoint(file_.checkpoint(place.position, place.partlyWritten));
  }

  LogTarget target_;
  std::string linkedStem_;
  std::optional<FilePattern> home_;
  std::string stem_;
  Stems stemsBesideLink_;
  Turns turns_;
  WriterRecovery recovery_;
  LogFile file_;
  std::weak_ptr<Journal> journal_;
  Slot slot_ = kNoJournal;
  Slot highestSlot_ = 0;
  bool isInsideRecord_ = false;
  bool owesRecovery_ = true;
  bool owesLook_ = false;  // For writers that have died.
  bool owesPruning_ = false;
  bool hasWithdrawn_ = false;
  Attempt recovering_;
  Attempt recoveringBesideLink_;
  Attempt tending_;
};

}  // namespace

OpenedDestination openFile(const LogTarget& target, const FilePolicy& policy,
                           Recoveries& recoveries, Events& events) {
  auto destination = std::make_unique<FileDestination>(target, policy);
  std::shared_ptr<Journal> journal = destination->open(recoveries, events);
  return {.destination = std::move(destination), .journal = std::move(journal)};
}

}  // namespace keelson::log
