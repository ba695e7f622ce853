#include "keeper/posix/descendants.h"

#include <algorithm>
#include <cerrno>
#include <csignal>
#include <span>

namespace keelson::keeper {
namespace {

bool hasReached(Interrupt interrupt, const Process& process) {
  return interrupt.signal != 0 && process.group == interrupt.group &&
         ((process.ignoredSignals >> (interrupt.signal - 1)) & 1U) == 0;
}

}  // namespace

void Descendants::refresh() {
  List<Process> table;
  kernel::listProcesses(table);
  Member* kept = members_.begin();
  for (const Member& member : members_) {
    const Process* const row = std::ranges::find_if(
        table, [&](const Process& each) { return each.isSameAs(member.process); });
    if (row != table.end() && !row->isZombie)
      *kept++ = {.process = *row, .isAsked = member.isAsked};
  }
  members_.eraseFrom(kept);

  addChildren(table, {.id = keeperId_});
  // NOLINTNEXTLINE(modernize-loop-convert): the list grows meanwhile.
  for (size_t index = 0; index < members_.size(); ++index) {
    addChildren(table, members_[index].process);
  }
}

void Descendants::addChildren(const List<Process>& rows, Process parent) {
  // If the parent ended while the rows were read, its id may be a stranger's in the later ones.
  if (parent.id != keeperId_ && kernel::sendSignal(parent, 0) == ESRCH) return;
  for (const Process& row : rows) {
    // A row that is older than the parent names an earlier holder of the parent's id.
    const bool isChild = row.parent == parent.id && row.birth >= parent.birth;
    if (isChild && !row.isZombie && find(row.id) == nullptr) members_.add({.process = row});
  }
}

// The table takes long enough to read for a process to start a child meanwhile.
void Descendants::addNewbornsOf(Process parent) {
  List<Process> rows;
  kernel::glimpseChildren(parent.id, rows);
  addChildren(rows, parent);
}

const Descendants::Member* Descendants::find(pid_t id) const {
  const Member* const found =
      std::ranges::find_if(members_, [&](const Member& each) { return each.process.id == id; });
  return found == members_.end() ? nullptr : found;
}

// Two kinds of process are left in peace until they become orphans. What a process starts after it
// was asked is part of its clean-up. An inner keeper's tree is stopped by its own owner.
void Descendants::ask(Interrupt spared) {
  // NOLINTNEXTLINE(modernize-loop-convert): the list grows meanwhile.
  for (size_t index = 0; index < members_.size(); ++index) {
    Member& member = members_[index];
    const Process process = member.process;
    const Member* const parent = find(process.parent);
    member.isDue = !member.isAsked && !process.isKeeper && (parent == nullptr || parent->isDue);
    if (!member.isDue || hasReached(spared, process)) continue;
    member.isAsked = true;
    addNewbornsOf(process);
    kernel::sendSignal(process, SIGTERM);
    kernel::sendSignal(process, SIGCONT);  // A suspended process could not clean up.
  }
}

// Parents go first, so that a shell does not go on to its next command.
bool Descendants::kill() {
  bool hasHit = false;
  const auto killFrom = [&](size_t first) {
    for (const Member& member : std::span(members_).subspan(first)) {
      if (kernel::sendSignal(member.process, SIGKILL) == 0) hasHit = true;
    }
  };
  killFrom(0);
  // A process that forks and exits again and again is always ahead of the table.
  const size_t known = members_.size();
  addNewbornsOf({.id = keeperId_});
  killFrom(known);
  return hasHit;
}

}  // namespace keelson::keeper
