#include "os/posix/support/fifo.h"

#include <fcntl.h>
#include <unistd.h>

#include "os/meeting.h"
#include "os/posix/support/errors.h"

namespace keelson::os {
namespace {

void checkFifo(const struct stat& info, const std::string& path, bool isAnyOwnerFine) {
  if (S_ISREG(info.st_mode)) {
    throw Error(Errc::kEEXIST, "open", path)
        .because(
            "a plain file has the pipe's name, as after `echo STOP > PIPE` while nobody was "
            "reading; remove that file and start again, and use `keelson send`, which creates "
            "none");
  }
  if (!S_ISFIFO(info.st_mode)) {
    throw Error(Errc::kEEXIST, "open", path).because("something other than a pipe has that name");
  }
  if (info.st_uid != geteuid() && !isAnyOwnerFine) {
    throw Error(Errc::kEACCES, "open", path).because("the pipe is another user's");
  }
}

}  // namespace

File openFifo(const std::string& path, int accessMode, bool isAnyOwnerFine) {
  // Checked before, since opening a device can have effects, and after, since it may be swapped.
  struct stat info{};
  if (uninterrupted([&] { return lstat(path.c_str(), &info); }) != 0) fail("open", path);
  checkFifo(info, path, isAnyOwnerFine);
  const int flags = accessMode | O_NONBLOCK | O_NOFOLLOW | O_NOCTTY | O_CLOEXEC;
  File fifo(uninterrupted([&] { return ::open(path.c_str(), flags); }));
  if (!fifo || uninterrupted([&] { return fstat(fifo.fd(), &info); }) != 0) fail("open", path);
  checkFifo(info, path, isAnyOwnerFine);
  return fifo;
}

bool makeFifo(const std::string& path) {
  if (uninterrupted([&] { return mkfifo(path.c_str(), 0600); }) == 0) return true;
  if (errno != EEXIST) throw withAdvice(translate(errno, "mkfifo", path), path, "SOCKDIR");
  return false;
}

bool isAt(const File& fifo, const std::string& path) noexcept {
  struct stat opened{};
  struct stat named{};
  return uninterrupted([&] { return fstat(fifo.fd(), &opened); }) == 0 &&
         uninterrupted([&] { return lstat(path.c_str(), &named); }) == 0 &&
         opened.st_dev == named.st_dev && opened.st_ino == named.st_ino;
}

void removeFifo(const File& fifo, const std::string& path) noexcept {
  if (isAt(fifo, path)) uninterrupted([&] { return unlink(path.c_str()); });
}

}  // namespace keelson::os
