// Finding the writers of a log that have died, and finishing their work.
#pragma once

#include <chrono>
#include <optional>
#include <set>
#include <string>

#include "core/log/event.h"
#include "core/log/files/file_pattern.h"
#include "core/log/files/turns.h"

namespace keelson::log {

// For one thread at a time, which has the turn.
class WriterRecovery {
 public:
  WriterRecovery(std::string stem, Turns& turns) : stem_(std::move(stem)), turns_(turns) {}

  // Completes or undoes an append that was cut short. False while its process is still dying.
  bool settleLastAppend(Slot own, Recoveries& recoveries);

  // Restores the journals of all dead writers up to `highest`. Returns whether a live one was met.
  // One that fails does not hold up the others; the first failure is thrown at the end.
  bool restoreAll(Slot highest, Slot own, Recoveries& recoveries);

  // The highest slot that has a journal now, which the other writers are told too.
  Slot settleHighestSlot(Slot known);

  // Whether it is worth calling `restoreAll`. It looks at the journal after this writer's, so that
  // the writers watch each other in a ring, and at one more in turn, in case one is suspended.
  bool suspectsDeath(Slot last, Slot own);

  // Removes the writers' file unless a journal or a writer is left.
  void tidyUp(Slot highest);

 private:
  // False if a live process has it.
  bool restoreSlot(Slot slot, bool mayOverlap, Recoveries& recoveries);
  enum class Finding : uint8_t { kNoJournal, kLive, kSuspect };

  [[nodiscard]] Finding examine(Slot slot) const;
  void undoUnjournaledAppend();
  [[nodiscard]] std::optional<std::string> currentPath() const;

  std::string stem_;
  Turns& turns_;
  std::optional<std::chrono::steady_clock::time_point> waitingSince_;
  Handover awaited_;
  Slot lastExamined_ = 0;
  std::set<os::FileId> newerJournals_;  // Those that have been reported.
};

// Recovers the dead writers of one stem from outside. Returns whether a live one was met.
bool recoverStem(const std::string& stem, Slot highest, std::chrono::milliseconds patience,
                 Recoveries& recoveries);

// Recovers those of all stems of `pattern`, also behind a link. EBUSY if there are journals, and
// all are of live processes.
Recoveries recoverLog(const FilePattern& pattern);

struct NewJournal {
  os::File file;  // Empty, and claimed.
  Slot slot;
};

// In the lowest slot that is free.
NewJournal createJournalFile(const std::string& stem);

}  // namespace keelson::log
