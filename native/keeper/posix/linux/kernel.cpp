#include "keeper/posix/kernel.h"

#include <dirent.h>
#include <fcntl.h>
#include <sys/prctl.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <csignal>
#include <cstdio>
#include <cstring>
#include <optional>
#include <tuple>

#include "keeper/protocol.h"

namespace keelson::keeper::kernel {
namespace {

constexpr long kPidfdSendSignal = 424;  // The same on every processor. Older headers lack it.

pid_t toId(const char* digits) { return static_cast<pid_t>(std::strtol(digits, nullptr, 10)); }

// The start of a file, with a NUL after it. It is empty if the file cannot be read.
std::array<char, 4096> readText(int folder, const char* path) {
  std::array<char, 4096> text{};
  const int file = openat(folder, path, O_RDONLY);
  std::ignore = read(file, text.data(), text.size() - 1);
  close(file);
  return text;
}

// A process's folder in /proc. Once open, it stands for that process and for no later one.
class ProcessFolder {
 public:
  explicit ProcessFolder(pid_t id) : id_(id) {
    std::array<char, 32> path{};
    std::snprintf(path.data(), path.size(), "/proc/%d", id);
    fd_ = open(path.data(), O_RDONLY | O_DIRECTORY);
  }
  ProcessFolder(const ProcessFolder&) = delete;
  ProcessFolder& operator=(const ProcessFolder&) = delete;
  ~ProcessFolder() { close(fd_); }

  [[nodiscard]] int fd() const { return fd_; }

  // Empty if the process has gone or is hidden.
  [[nodiscard]] std::optional<Process> describe() const {
    std::array<char, 4096> line = readText(fd_, "stat");
    // The name is in parentheses, and may itself hold some.
    const char* const nameStart = std::strchr(line.data(), '(');
    char* const nameEnd = std::strrchr(line.data(), ')');
    if (nameStart == nullptr || nameEnd == nullptr) return std::nullopt;

    // The fields have the numbers that proc_pid_stat(5) gives them.
    std::array<uint64_t, 34> fields{};
    const char state = nameEnd[2];
    char* rest = nameEnd + 3;
    for (size_t number = 4; number < fields.size(); ++number) {
      fields[number] = std::strtoull(rest, &rest, 10);
    }
    return Process{
        .id = id_,
        .parent = static_cast<pid_t>(fields[4]),
        .group = static_cast<pid_t>(fields[5]),
        .birth = fields[22],
        .ignoredSignals = fields[33],
        // A process whose first thread has ended shows as a zombie while its other threads run.
        .isZombie = state == 'Z' && fields[20] <= 1,
        .isKeeper = std::string_view(nameStart + 1, nameEnd) == kName};
  }

 private:
  pid_t id_;
  int fd_;
};

void addRow(List<Process>& table, pid_t id) {
  if (const std::optional<Process> process = ProcessFolder(id).describe()) table.add(*process);
}

}  // namespace

bool adoptOrphans() { return prctl(PR_SET_CHILD_SUBREAPER, 1UL, 0UL, 0UL, 0UL) == 0; }

pid_t startChild(void (*execute)(void* context), void* context) {
  // NOLINTNEXTLINE(clang-analyzer-*vfork,clang-analyzer-unix.Vfork): posix_spawn has no such prctl.
  const pid_t child = vfork();
  if (child != 0) return child;
  prctl(PR_SET_PDEATHSIG, static_cast<unsigned long>(SIGKILL));
  execute(context);
  __builtin_unreachable();
}

// It differs from getpid() where /proc belongs to an outer namespace.
pid_t ownIdInTable() {
  std::array<char, 32> target{};
  return readlink("/proc/self", target.data(), target.size() - 1) < 0 ? -1 : toId(target.data());
}

void listProcesses(List<Process>& table) {
  DIR* const folder = opendir("/proc");
  if (folder == nullptr) return;
  // NOLINTNEXTLINE(concurrency-mt-unsafe): the keeper has one thread.
  while (const dirent* const entry = readdir(folder)) {
    const pid_t id = toId(static_cast<const char*>(entry->d_name));
    if (id > 0) addRow(table, id);
  }
  closedir(folder);
}

// These are the children of the first thread. Not every kernel has the file.
void glimpseChildren(pid_t parent, List<Process>& rows) {
  std::array<char, 64> path{};
  std::snprintf(path.data(), path.size(), "/proc/%d/task/%d/children", parent, parent);
  std::array<char, 4096> ids = readText(AT_FDCWD, path.data());
  char* rest = ids.data();
  while (const long id = std::strtol(rest, &rest, 10)) addRow(rows, static_cast<pid_t>(id));
}

int sendSignal(const Process& process, int signal) {
  const ProcessFolder folder(process.id);
  const std::optional<Process> current = folder.describe();
  if (!current || !current->isSameAs(process)) return ESRCH;
  if (syscall(kPidfdSendSignal, folder.fd(), signal, nullptr, 0) == 0) return 0;
  // Kernels before 5.1 and some sandboxes lack that call. The id was checked a moment ago.
  if (errno == ESRCH || ownIdInTable() != getpid()) return errno;
  return kill(process.id, signal) == 0 ? 0 : errno;
}

}  // namespace keelson::keeper::kernel
