#include "core/log/files/recovery.h"

#include <algorithm>
#include <thread>

#include "core/log/file_io.h"
#include "core/log/files/claims.h"
#include "core/log/files/journal_names.h"
#include "core/log/files/restoration.h"
#include "core/log/journal/format.h"
#include "core/paths.h"

namespace keelson::log {
namespace {

using namespace std::chrono_literals;

// A dying process loses its locks one after the other.
constexpr auto kLongestDeath = 5s;
constexpr auto kRecoveryPatience = 10s;

// Its last holder may have removed it between our opening and our claiming it.
bool claimJournal(const os::File& file, const std::string& path) {
  return tryClaim(file.fd()) != Claim::kRefused &&
         os::isFileWithId(path, os::status(file.fd()).id, os::Links::kKeep);
}

os::File openJournal(const std::string& path) {
  const std::optional<os::Status> status = os::findStatus(path, os::Links::kKeep);
  if (!status) return {};
  if (status->type != os::FileType::kFile) {
    throw os::Error(os::Errc::kEEXIST, "open", path)
        .because("this is not a regular file, and is in the journal's way");
  }
  try {
    return os::open(path, os::OpenPolicy::kOpen, os::IoPolicy::kReadWrite);
  } catch (const os::Error& error) {
    if (!error.isMissing()) throw;
    return {};
  }
}

}  // namespace

bool WriterRecovery::settleLastAppend(Slot own, Recoveries& recoveries) {
  Handover& handover = turns_.handover();
  if (handover != awaited_) waitingSince_.reset();  // Another process has settled that one.
  if (handover.appendEnd == 0) return true;
  const Slot slot = handover.appender;
  try {
    if (slot == kNoJournal) {
      undoUnjournaledAppend();
    } else if (slot != own && slot <= kMostSlots && !restoreSlot(slot, true, recoveries)) {
      const auto now = std::chrono::steady_clock::now();
      if (!waitingSince_) waitingSince_ = now;
      awaited_ = handover;
      if (now - *waitingSince_ < kLongestDeath) return false;
    }
  } catch (const os::Error& error) {
    // A journal that is not ours to read would shut the log for good.
    using enum os::Errc;
    if (error.code != kEACCES && error.code != kEPERM && error.code != kEEXIST) throw;
  }
  waitingSince_.reset();
  handover.appendEnd = 0;
  turns_.save();
  return true;
}

// Nothing has the rest of the record, whose call has not returned.
void WriterRecovery::undoUnjournaledAppend() {
  const Handover& handover = turns_.handover();
  const std::optional<std::string> path = currentPath();
  if (!path || !turns_.isEnforced() || !os::isFileWithId(*path, handover.file, os::Links::kFollow))
    return;
  const os::File log = openLog(*path, std::nullopt);
  const uint64_t size = os::status(log.fd()).size;
  if (size > handover.appendBegin && size < handover.appendEnd) {
    os::resize(log.fd(), handover.appendBegin);
  }
}

bool WriterRecovery::restoreSlot(Slot slot, bool mayOverlap, Recoveries& recoveries) {
  const std::string path = journalPath(stem_, slot);
  const os::File file = openJournal(path);
  if (!file) return true;
  if (!claimJournal(file, path)) return false;
  const std::string firstPage = readAt(file, 0, kRingsOffset);
  if (hasNewerFormat(std::as_bytes(std::span(firstPage)))) {
    Recovery left;
    left.journal = path;
    left.isNewer = true;
    if (newerJournals_.insert(os::status(file.fd()).id).second) recoveries.push_back(left);
    return true;
  }
  recoveries.push_back(
      restore({.stem = stem_, .slot = slot, .file = file, .mayOverlap = mayOverlap}, turns_));
  return true;
}

bool WriterRecovery::restoreAll(Slot highest, Slot own, Recoveries& recoveries) {
  const bool isAppenderUnknown = turns_.handover().appender == kUnknownSlot;
  bool isAnyLive = false;
  std::optional<os::Error> failure;
  // A process that has not had a turn yet could not announce its slot.
  const auto isInUse = [&](Slot slot) {
    return slot <= highest || exists(journalPath(stem_, slot));
  };
  for (Slot slot = 1; slot <= kMostSlots && isInUse(slot); ++slot) {
    // Each restoration that appends is the last appender from then on.
    const bool mayOverlap = isAppenderUnknown || turns_.handover().appender == slot;
    try {
      if (slot != own && !restoreSlot(slot, mayOverlap, recoveries)) isAnyLive = true;
    } catch (const os::Error& error) {
      if (isLackOfSpace(error) || turns_.handover().appendEnd != 0) throw;
      if (!failure) failure = error;
    }
  }
  if (failure) throw std::move(*failure);
  return isAnyLive;
}

WriterRecovery::Finding WriterRecovery::examine(Slot slot) const {
  try {
    const os::File file = openJournal(journalPath(stem_, slot));
    if (!file) return Finding::kNoJournal;
    return tryClaim(file.fd()) == Claim::kRefused ? Finding::kLive : Finding::kSuspect;
  } catch (const os::Error&) {
    return Finding::kSuspect;
  }
}

Slot WriterRecovery::settleHighestSlot(Slot known) {
  Slot& stored = turns_.handover().highestSlot;
  Slot last = std::min(std::max(known, stored), kMostSlots);
  // A process that has not had a turn yet could not announce its slot.
  while (last < kMostSlots && exists(journalPath(stem_, last + 1))) ++last;
  while (last > 0 && !exists(journalPath(stem_, last))) --last;
  if (std::exchange(stored, last) != last) turns_.save();
  return last;
}

bool WriterRecovery::suspectsDeath(Slot last, Slot own) {
  if (last == 0) return false;
  Finding next = Finding::kNoJournal;
  for (Slot step = 0; step < last && next == Finding::kNoJournal; ++step) {
    const Slot slot = ((own + step) % last) + 1;
    if (slot != own) next = examine(slot);
  }
  lastExamined_ = (lastExamined_ % last) + 1;
  return next == Finding::kSuspect ||
         (lastExamined_ != own && examine(lastExamined_) == Finding::kSuspect);
}

void WriterRecovery::tidyUp(Slot highest) {
  const Slot last = std::min(std::max(highest, turns_.handover().highestSlot), kMostSlots);
  for (Slot slot = 1; slot <= last && !turns_.isBlank(); ++slot) {
    if (exists(journalPath(stem_, slot))) return;
  }
  const std::optional<std::string> path = currentPath();
  if (turns_.handover().appendEnd == 0 && !(path && isBeingWritten(*path))) turns_.removeFile();
}

std::optional<std::string> WriterRecovery::currentPath() const {
  if (!FilePattern(stem_, 0).matchesLog(turns_.currentName())) return std::nullopt;
  return siblingOf(stem_, turns_.currentName());
}

bool recoverStem(const std::string& stem, Slot highest, std::chrono::milliseconds patience,
                 Recoveries& recoveries) {
  Turns turns(stem);
  WriterRecovery recovery(stem, turns);
  Events unheard;
  if (!turns.take(patience, unheard)) return true;
  bool isAnyLive = false;
  try {
    while (!recovery.settleLastAppend(kNoJournal, recoveries)) std::this_thread::sleep_for(1ms);
    isAnyLive = recovery.restoreAll(highest, kNoJournal, recoveries);
  } catch (const os::Error&) {
    if (turns.isBlank()) turns.removeFile();
    throw;
  }
  recovery.tidyUp(highest);
  return isAnyLive;
}

Recoveries recoverLog(const FilePattern& pattern) {
  Stems stems = findStems(pattern);
  const std::optional<FilePattern> linked = patternBehindLink(pattern);
  if (linked && exists(directoryOf(linked->text()))) stems.merge(findStems(*linked));
  if (stems.empty()) stems = findStemsOfRelative(pattern.text());
  Recoveries recoveries;
  bool isAnyLive = false;
  for (const auto& [stem, highest] : stems) {
    isAnyLive |= recoverStem(stem, highest, kRecoveryPatience, recoveries);
  }
  if (isAnyLive && recoveries.empty()) {
    throw os::Error(os::Errc::kEBUSY, "open", pattern.text())
        .because("a live process is writing this log");
  }
  return recoveries;
}

NewJournal createJournalFile(const std::string& stem) {
  for (Slot slot = 1; slot <= kMostSlots; ++slot) {
    const std::string path = journalPath(stem, slot);
    try {
      os::File file = os::open(path, os::OpenPolicy::kCreatePrivate, os::IoPolicy::kReadWrite);
      // Someone who finds it before it is claimed takes it for a dead one, and removes it.
      if (claimJournal(file, path)) return {.file = std::move(file), .slot = slot};
    } catch (const os::Error& error) {
      if (error.code != os::Errc::kEEXIST && error.code != os::Errc::kEBUSY) throw;
    }
  }
  throw os::Error(os::Errc::kEMFILE, "open", journalPath(stem, kMostSlots));
}

}  // namespace keelson::log
