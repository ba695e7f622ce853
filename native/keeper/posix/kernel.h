// Where Linux and macOS part, for the keeper.
#pragma once

#include <sys/types.h>

#include <cstdint>

#include "keeper/posix/list.h"

namespace keelson::keeper {

// A row of the system's table of processes.
struct Process {
  pid_t id = 0;
  pid_t parent = 0;
  pid_t group = 0;
  uint64_t birth = 0;           // Tells the process from a later one that gets its id.
  uint64_t ignoredSignals = 0;  // Bit N - 1 stands for signal N.
  bool isZombie = false;
  bool isKeeper = false;

  [[nodiscard]] bool isSameAs(const Process& other) const {
    return id == other.id && birth == other.birth;
  }
};

namespace kernel {

// Makes each orphan among this process's descendants its child. False if the system cannot.
bool adoptOrphans();

// Starts a child that runs `execute`, and returns its id; or -1 and errno. `execute` must replace
// or end the child, and may share this process's memory until then. If the system can, it kills the
// child when this process dies.
pid_t startChild(void (*execute)(void* context), void* context);

// This process's id as the table has it; -1 if there is no table.
pid_t ownIdInTable();

// The rows are not all from one moment.
void listProcesses(List<Process>& table);

// Lists some of a process's children, or none, in far less time than the whole table takes.
void glimpseChildren(pid_t parent, List<Process>& rows);

// Returns 0 or an errno: ESRCH if the process has gone, even if another one has its id now.
int sendSignal(const Process& process, int signal);

}  // namespace kernel
}  // namespace keelson::keeper
