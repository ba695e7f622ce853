#include "os/exit_events.h"

#include <poll.h>
#include <pthread.h>
#include <unistd.h>

#include <array>
#include <atomic>

#include "os/libuv.h"
#include "os/posix/kernel.h"
#include "os/posix/support/chained_handler.h"
#include "os/posix/support/errors.h"

namespace keelson::os {
namespace {

// In the order of ExitEvent.
constinit std::array handlers{ChainedHandler(SIGINT), ChainedHandler(SIGTERM),
                              ChainedHandler(SIGHUP)};
constinit std::atomic<ExitHandler> exitHandler = nullptr;
constinit std::atomic<int (*)()> resetTerminal = nullptr;

void onSignal(int signal, siginfo_t* info, void* context) {
  const int interruptedErrno = errno;
  for (size_t index = 0; index < handlers.size(); ++index) {
    if (handlers[index].signal() != signal) continue;
    if (handlers[index].isMeantFor(info))
      exitHandler.load()(static_cast<ExitEvent>(index), info->si_pid == getpid());
    handlers[index].passOn(info, context);
  }
  errno = interruptedErrno;
}

}  // namespace

void catchExitEvents(ExitEventSet events, ExitHandler handler, bool hostHasLibuv) {
  exitHandler = handler;
  if (hostHasLibuv) resetTerminal = hostFunction<int()>("uv_tty_reset_mode");
  for (size_t index = 0; index < handlers.size(); ++index) {
    ChainedHandler& chained = handlers[index];
    const bool wanted = contains(events, static_cast<ExitEvent>(index));
    if (wanted == chained.isInstalled()) continue;
    if (!wanted) chained.uninstall();
    if (hostHasLibuv) holdLibuvSignal(chained.signal(), wanted);
    if (wanted) chained.install(onSignal);
  }
}

void dieOf(ExitEvent event) {
  const auto index = static_cast<size_t>(event);
  const int signal = index < handlers.size() ? handlers[index].signal() : SIGTERM;
  if (const auto reset = resetTerminal.load()) reset();
  restoreDefaultAction(signal);
  sigset_t only;
  sigemptyset(&only);
  sigaddset(&only, signal);
  pthread_sigmask(SIG_UNBLOCK, &only, nullptr);
  static_cast<void>(raise(signal));
  _exit(128 + signal);  // A container's first process is immune to default actions.
}

void dieAsFailure() {
  if (const auto reset = resetTerminal.load()) reset();
  _exit(1);
}

Doorbell::Doorbell() {
  std::array<int, 2> ends{};
  if (kernel::makePipe(ends, O_NONBLOCK) != 0) fail("pipe");
  listening_ = ends[0];
  ringing_ = ends[1];
}

Doorbell::~Doorbell() {
  ::close(static_cast<int>(listening_));
  ::close(static_cast<int>(ringing_));
}

void Doorbell::ring() const {
  // If the pipe is full, the bell has rung already.
  uninterrupted([&] { return ::write(static_cast<int>(ringing_), "", 1); });
}

void Doorbell::wait(std::optional<std::chrono::milliseconds> limit) const {
  pollfd request{.fd = static_cast<int>(listening_), .events = POLLIN, .revents = 0};
  poll(&request, 1, limit ? static_cast<int>(limit->count()) : -1);
  std::array<char, 256> rings{};
  while (::read(request.fd, rings.data(), rings.size()) > 0) {
  }
}

}  // namespace keelson::os
