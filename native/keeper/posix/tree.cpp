// NOLINTBEGIN(concurrency-mt-unsafe): the keeper has one thread.
#include "keeper/posix/tree.h"

#include <fcntl.h>
#include <sys/select.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <csignal>
#include <cstring>
#include <ctime>
#include <initializer_list>
#include <tuple>
#include <utility>

namespace keelson::keeper {
namespace {

// Without adoption, a process is known only if it was seen while its parent lived.
constexpr Milliseconds kCensusInterval = 500;
constexpr Milliseconds kLongestSleep = 86'400'000;  // macOS refuses a very long one.

void ignore(int /*signal*/) {}

sigset_t allSignalsBut(std::initializer_list<int> exceptions) {
  sigset_t signals;
  sigfillset(&signals);
  for (const int exception : exceptions) sigdelset(&signals, exception);
  return signals;
}

void block(const sigset_t& signals) { sigprocmask(SIG_SETMASK, &signals, nullptr); }

struct Launch {
  char** command;  // The three words before it may be overwritten.
  int failureFd;   // Gets the errno if the command cannot be run.
};

void becomeCommand(void* launch) {
  const auto [command, failureFd] = *static_cast<Launch*>(launch);
  sigset_t none;
  sigemptyset(&none);
  block(none);
  execvp(command[0], command);
  // A script without `#!` is for the shell. glibc sees to that by itself, but musl does not.
  if (errno == ENOEXEC) {
    command[-3] = const_cast<char*>("sh");
    command[-2] = const_cast<char*>("-c");
    command[-1] = const_cast<char*>(R"(exec "$0" "$@")");
    execv("/bin/sh", command - 3);
  }
  const int error = errno;
  std::ignore = write(failureFd, &error, sizeof error);
  _exit(1);
}

// Returns the command's id; or -1 and errno.
pid_t startCommand(char** command) {
  std::array<int, 2> failure{};
  if (pipe(failure.data()) != 0) return -1;
  for (const int fd : failure) fcntl(fd, F_SETFD, FD_CLOEXEC);
  for (int fd = kLifelineFd; fd <= kLastFd; ++fd) fcntl(fd, F_SETFD, FD_CLOEXEC);
  Launch launch{.command = command, .failureFd = failure[1]};
  const pid_t child = kernel::startChild(becomeCommand, &launch);
  if (child < 0) return -1;
  close(failure[1]);
  int error = 0;
  const bool hasFailed = read(failure[0], &error, sizeof error) > 0;
  close(failure[0]);
  if (!hasFailed) return child;
  waitpid(child, nullptr, 0);
  errno = error;
  return -1;
}

// Returns the witness's id, or 0 if there is no room for it. It ends with the keeper.
pid_t startWitness() {
  std::array<int, 2> leash{};
  if (pipe(leash.data()) != 0) return 0;
  const pid_t child = fork();
  if (child != 0) return std::max(child, 0);
  for (const int fd : {kLifelineFd, kReportFd, leash[1]}) close(fd);
  block(allSignalsBut({SIGINT, SIGTERM, SIGHUP}));
  char nothing = 0;
  _exit(read(leash[0], &nothing, 1) < 0 ? 1 : 0);
}

}  // namespace

Tree::Tree()
    : idInTable_(kernel::ownIdInTable()),
      adoptsOrphans_(kernel::adoptOrphans()),
      descendants_(idInTable_),
      interrupt_{.group = getpgrp()} {
  // Only the lifeline stops a tree. A signal for the keeper is most often one for its whole unit.
  block(allSignalsBut({}));
  struct sigaction action{};
  action.sa_handler = ignore;
  sigaction(SIGCHLD, &action, nullptr);
}

StartReport Tree::start(char** command) {
  const pid_t keeperId = getpid();
  if (idInTable_ < 0) return {.keeperId = keeperId, .failure = Failure::kCannotListProcesses};
  command_ = startCommand(command);
  if (command_ < 0) {
    return {.keeperId = keeperId, .failure = Failure::kCannotStart, .systemCode = errno};
  }
  // The streams and the folder are the command's alone, so that they are free when it lets go.
  for (const int fd : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) close(fd);
  std::ignore = chdir("/");
  // Or else `pkill -f` with a word of the command would kill the keeper too.
  for (char** word = command; *word != nullptr; ++word) std::memset(*word, 0, std::strlen(*word));
  witness_ = startWitness();
  setsid();
  return {.keeperId = keeperId, .commandId = command_};
}

Milliseconds Tree::now() {
  timespec time{};
  clock_gettime(CLOCK_MONOTONIC, &time);
  return (time.tv_sec * 1000) + (time.tv_nsec / 1'000'000);
}

void Tree::wait(Milliseconds limit) {
  const Milliseconds length = std::min(limit, adoptsOrphans_ ? kLongestSleep : kCensusInterval);
  const timespec span{.tv_sec = length / 1000, .tv_nsec = length % 1000 * 1'000'000};
  const sigset_t blocked = allSignalsBut({SIGCHLD});
  fd_set readable;
  FD_ZERO(&readable);
  if (!isLifelineClosed_) FD_SET(kLifelineFd, &readable);
  if (pselect(kLifelineFd + 1, &readable, nullptr, nullptr, &span, &blocked) > 0) {
    isLifelineClosed_ = true;
  }
  if (!adoptsOrphans_) descendants_.refresh();
  reapChildren();
}

bool Tree::reapChildren() {
  while (true) {
    int waitStatus = 0;
    const pid_t child = waitpid(-1, &waitStatus, WNOHANG);
    if (child <= 0) return child == 0;
    noteEnd(child, waitStatus);
  }
}

void Tree::noteEnd(pid_t child, int waitStatus) {
  hasReaped_ = true;
  const int signal = WIFSIGNALED(waitStatus) ? WTERMSIG(waitStatus) : 0;
  if (child == command_) {
    command_ = 0;
    status_ = signal != 0 ? Status{.signal = signal} : Status{.code = WEXITSTATUS(waitStatus)};
  } else if (child == witness_) {
    witness_ = 0;
    interrupt_.signal = signal == SIGKILL ? 0 : signal;
    interruptTime_ = now();
  }
}

// A witness that has been sent a deadly signal dies of that one, even if it has not run since.
bool Tree::wasInterruptedSince(Milliseconds time) {
  int waitStatus = 0;
  if (witness_ != 0 && kill(witness_, SIGKILL) == 0 && waitpid(witness_, &waitStatus, 0) > 0) {
    noteEnd(witness_, waitStatus);
  }
  return interrupt_.signal != 0 && interruptTime_ >= time;
}

bool Tree::isGone() {
  const bool hasChildren = reapChildren();
  // With adoption, every descendant is below a child.
  if (adoptsOrphans_ && !hasChildren) return true;
  descendants_.refresh();
  return !hasChildren && descendants_.isEmpty();
}

void Tree::ask(bool sparesInterrupted) {
  descendants_.ask(sparesInterrupted ? interrupt_ : Interrupt{});
}

bool Tree::force() {
  reapChildren();  // Zombies would slow the look at the newest children down.
  // The table may hide the command, but a child's id is certain until the child is reaped.
  const bool hasHitCommand = command_ != 0 && kill(command_, SIGKILL) == 0;
  const bool hasHitOthers = descendants_.kill();
  return std::exchange(hasReaped_, false) || hasHitCommand || hasHitOthers;
}

}  // namespace keelson::keeper
// NOLINTEND(concurrency-mt-unsafe)
