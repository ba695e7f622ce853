// A library for LD_PRELOAD that shows in what order a process changes files, and can hold it up
// between two steps. test/support/tracing.ts is its other half.
//   KEELSON_TEST_TRACE  a file that gets a line for each call: its name and its path
//   KEELSON_TEST_PAUSE  a call's name. Before the first, it prints "paused" and awaits input
#include <dlfcn.h>
#include <fcntl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <cstring>

namespace {

using Text = std::array<char, 4200>;

std::atomic<bool> hasPaused = false;

void pauseIfAsked(const char* name) {
  const char* const pauseAt = std::getenv("KEELSON_TEST_PAUSE");
  if (pauseAt == nullptr || std::strcmp(pauseAt, name) != 0 || hasPaused.exchange(true)) return;
  syscall(SYS_write, STDOUT_FILENO, "paused\n", std::strlen("paused\n"));
  char input = 0;
  while (read(STDIN_FILENO, &input, 1) < 0 && errno == EINTR) {
  }
}

void note(const char* name, const char* path) {
  static const int trace = open(std::getenv("KEELSON_TEST_TRACE"), O_WRONLY | O_APPEND | O_CLOEXEC);
  Text line;
  std::snprintf(line.data(), line.size(), "%s %s\n", name, path);
  syscall(SYS_write, trace, line.data(), std::strlen(line.data()));
  pauseIfAsked(name);
}

// Pipes and sockets have no path, and are left out.
void note(const char* name, int fd) {
  Text link;
  Text path{};
  std::snprintf(link.data(), link.size(), "/proc/self/fd/%d", fd);
  if (readlink(link.data(), path.data(), path.size() - 1) > 0 && path[0] == '/') {
    note(name, path.data());
  }
}

template <typename Type>
Type as(long argument) {
  return (Type)argument;  // To an integer or to a pointer.
}

}  // namespace

// As in fail_calls.cpp, one signature stands for them all.
#define TRACE(name, action)                                                                        \
  extern "C" long hook_##name(long, long, long, long, long, long, long) __asm__(#name);            \
  extern "C" long hook_##name(long a, long b, long c, long d, long e, long f, long g) {            \
    static const auto real = reinterpret_cast<long (*)(long, long, long, long, long, long, long)>( \
        dlsym(RTLD_NEXT, #name));                                                                  \
    action;                                                                                        \
    return real(a, b, c, d, e, f, g);                                                              \
  }

TRACE(poll, pauseIfAsked("poll"))
TRACE(write, note("write", as<int>(a)))
TRACE(fsync, note("flush", as<int>(a)))
TRACE(fdatasync, note("flush", as<int>(a)))
TRACE(linkat, note("link", as<const char*>(d)))
TRACE(fchown, note("chown", as<int>(a)))
TRACE(rename, note("rename", as<const char*>(b)))
TRACE(syscall, if (a == SYS_renameat2) note("rename", as<const char*>(e)))
TRACE(unlink, note("remove", as<const char*>(a)))
TRACE(unlinkat, note("remove", as<const char*>(b)))
TRACE(fcntl, if (as<int>(b) == F_OFD_SETLK) note("lock", as<int>(a)))
TRACE(fcntl64, if (as<int>(b) == F_OFD_SETLK) note("lock", as<int>(a)))
