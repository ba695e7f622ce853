#include "keeper/posix/kernel.h"

#include <sys/proc.h>
#include <sys/sysctl.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <csignal>
#include <span>

#include "keeper/protocol.h"

namespace keelson::keeper::kernel {
namespace {

Process describe(const kinfo_proc& row) {
  const timeval birth = row.kp_proc.p_starttime;
  return {.id = row.kp_proc.p_pid,
          .parent = row.kp_eproc.e_ppid,
          .group = row.kp_eproc.e_pgid,
          .birth = static_cast<uint64_t>((birth.tv_sec * 1'000'000) + birth.tv_usec),
          .ignoredSignals = row.kp_proc.p_sigignore,
          .isZombie = row.kp_proc.p_stat == SZOMB,
          .isKeeper = static_cast<const char*>(row.kp_proc.p_comm) == kName};
}

}  // namespace

bool adoptOrphans() { return false; }

pid_t startChild(void (*execute)(void* context), void* context) {
  const pid_t child = fork();
  if (child == 0) execute(context);
  return child;
}

pid_t ownIdInTable() { return getpid(); }

void listProcesses(List<Process>& table) {
  std::array<int, 3> query{CTL_KERN, KERN_PROC, KERN_PROC_ALL};
  size_t size = 0;
  if (sysctl(query.data(), 3, nullptr, &size, nullptr, 0) != 0) return;
  size *= 2;  // The table may grow between the two calls.
  auto* const rows = static_cast<kinfo_proc*>(std::malloc(size));
  if (rows != nullptr && sysctl(query.data(), 3, rows, &size, nullptr, 0) == 0) {
    for (const kinfo_proc& row : std::span(rows, size / sizeof *rows)) table.add(describe(row));
  }
  std::free(rows);
}

void glimpseChildren(pid_t /*parent*/, List<Process>& /*rows*/) {}

int sendSignal(const Process& process, int signal) {
  std::array<int, 4> query{CTL_KERN, KERN_PROC, KERN_PROC_PID, process.id};
  kinfo_proc row{};
  size_t size = sizeof row;
  if (sysctl(query.data(), 4, &row, &size, nullptr, 0) != 0) return errno;
  if (size == 0 || !describe(row).isSameAs(process)) return ESRCH;
  return kill(process.id, signal) == 0 ? 0 : errno;
}

}  // namespace keelson::keeper::kernel
