#include <fcntl.h>
#include <poll.h>
#include <sys/file.h>
#include <unistd.h>

#include <array>
#include <climits>
#include <list>
#include <thread>
#include <vector>

#include "os/exit_events.h"
#include "os/filesystem.h"
#include "os/meeting.h"
#include "os/pipe.h"
#include "os/posix/kernel.h"
#include "os/posix/support/errors.h"
#include "os/posix/support/fifo.h"

namespace keelson::os {
namespace {

constexpr int kMostClaims = 16;
constexpr std::chrono::milliseconds kNameCheckInterval{500};

[[noreturn]] void refuseSecondServer(const std::string& path) {
  throw Error(Errc::kEADDRINUSE, "listen", path).because("another server is reading the pipe");
}

// Being a writer too, the server never sees the end of the file. Of two that start at once, the
// lock on the FIFO picks one.
File openAndLock(const std::string& path) {
  File fifo = openFifo(path, O_RDWR);
  if (kernel::kHasFullFifos &&
      uninterrupted([&] { return flock(fifo.fd(), LOCK_EX | LOCK_NB); }) != 0) {
    if (errno == EWOULDBLOCK) refuseSecondServer(path);
    if (errno != ENOTSUP && errno != EOPNOTSUPP) fail("flock", path);  // NOLINT: one on Linux.
  }
  return fifo;
}

// Where a FIFO has no lock, servers that start at once take turns by its directory's. Anyone can
// hold that, so a server goes on without it after a second.
File awaitTurn(const std::string& path) {
  constexpr int kMostAttempts = 1000;
  const std::string parent = path.substr(0, leafStart(path));
  File directory(uninterrupted([&] { return ::open(parent.c_str(), O_DIRECTORY | O_CLOEXEC); }));
  for (int attempt = 0; directory && attempt < kMostAttempts; ++attempt) {
    if (flock(directory.fd(), LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK) break;
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
  }
  return directory;
}

void discardUnread(const std::string& path) noexcept {
  try {
    openFifo(path, O_WRONLY);
  } catch (const Error& error) {
    if (error.code == Errc::kENXIO) unlink(path.c_str());
  }
}

// Tells clients that the reader is a channel. Unlike flock's, this lock can be seen without being
// taken. Where it is refused, so is their question.
void showAsChannel(const File& fifo) {
  struct flock request{};
  request.l_type = F_RDLCK;
  fcntl(fifo.fd(), kernel::kSetOpenFileLock, &request);
}

File claim(const std::string& path) {
  const File turn = kernel::kHasFullFifos ? File() : awaitTurn(path);
  for (int attempt = 1;; ++attempt) {
    const bool isNew = makeFifo(path);
    try {
      if (!isNew && PipeClient::hasServer(path)) refuseSecondServer(path);
      File fifo = openAndLock(path);
      if (isNew && isAt(fifo, path)) {
        fchmod(fifo.fd(), S_ISVTX | 0600);  // systemd-tmpfiles leaves a sticky file. macOS refuses.
        showAsChannel(fifo);
        return fifo;
      }
      // A stale one may have a wider mode, or old messages that a lingering writer keeps.
      removeFifo(fifo, path);
    } catch (const Error& error) {
      if (error.code != Errc::kENOENT) {  // Which only means that a rival has just removed it.
        if (isNew && error.code != Errc::kEADDRINUSE) discardUnread(path);
        throw;
      }
    }
    if (attempt == kMostClaims) {
      throw Error(Errc::kEBUSY, "listen", path).because("the stale pipe cannot be replaced");
    }
  }
}

// The folder of a pipe, as it was when the server started.
class Folder {
 public:
  explicit Folder(const std::string& pipe) : path_(pipe.substr(0, leafStart(pipe) - 1)) {
    struct stat info{};
    if (stat(path_.c_str(), &info) != 0) return;  // Making the pipe says what is wrong.
    owner_ = info.st_uid;
    mode_ = info.st_mode & 07777;
  }

  // In /tmp, another user may have been quicker to make it again.
  void restore() const {
    for (size_t slash = path_.find('/', 1); slash != std::string::npos;
         slash = path_.find('/', slash + 1))
      mkdir(path_.substr(0, slash).c_str(), 0777);
    if (mkdir(path_.c_str(), 0700) == 0) chmod(path_.c_str(), mode_);
    struct stat info{};
    if (stat(path_.c_str(), &info) == 0 && info.st_uid != owner_ && info.st_uid != geteuid())
      throw refusalOfFolder(path_, "SOCKDIR");
  }

 private:
  std::string path_;
  uid_t owner_ = geteuid();
  mode_t mode_ = 0700;
};

class FifoServer final : public PipeServer {
 public:
  FifoServer(std::string path, PipeClaim kind)
      : path_(std::move(path)), isSole_(kind == PipeClaim::kSole) {
    if (isSole_ && Presence(path_).hasOthers()) refuseSecondServer(path_);
    takeName();
  }
  ~FifoServer() override {
    presence_ = Presence();  // First, so that whoever sees the pipe gone can start.
    removeFifo(fifos_.at(named_), path_);
  }

  bool serve(const Receiver& receiver, std::optional<std::chrono::milliseconds> limit) override {
    keepName();
    std::vector<pollfd> requests{
        {.fd = static_cast<int>(doorbell_.handle()), .events = POLLIN, .revents = 0}};
    for (const File& fifo : fifos_) {
      requests.push_back({.fd = receiver ? fifo.fd() : -1, .events = POLLIN, .revents = 0});
    }
    for (const Reply& reply : replies_) {
      requests.push_back({.fd = reply.fifo.fd(), .events = POLLOUT, .revents = 0});
    }
    const auto wait = std::min(limit.value_or(kNameCheckInterval), kNameCheckInterval);
    const int ready =
        uninterrupted([&] { return kernel::awaitAny(requests, static_cast<int>(wait.count())); });
    if (ready < 0) fail("poll", path_);
    if (requests[0].revents != 0) doorbell_.wait(std::chrono::milliseconds(0));
    replies_.remove_if(continueReply);
    for (const size_t sender : {1 - named_, named_}) {
      if (requests[1 + sender].revents == 0) continue;
      std::array<char, 8192> buffer;
      const size_t size =
          read(fifos_.at(sender).fd(), std::as_writable_bytes(std::span(buffer))).value_or(0);
      if (size > 0) receiver(sender, {buffer.data(), size});
    }
    return ready > 0;
  }

  void wake() override { doorbell_.ring(); }

  void peek(const Receiver& receiver) override {
    const int fd = fifos_.at(named_).fd();
    std::string waiting(waitingBytes(fd), '\0');
    const ssize_t size = waiting.empty() ? 0 : kernel::peekFifo(fd, waiting);
    if (size > 0) receiver(named_, {waiting.data(), static_cast<size_t>(size)});
  }

  void reply(const ReplyAddress& address, std::string data) override {
    const std::string path = replyFifoOf(path_, address.token);
    Reply reply{.fifo = {}, .data = std::move(data)};
    try {
      reply.fifo = openFifo(path, O_WRONLY);
    } catch (const Error& error) {
      if (error.code == Errc::kENXIO) removeFile(path);  // Its client was killed.
      if (error.code == Errc::kENXIO || error.isMissing()) return;
      throw;
    }
    removeFifo(reply.fifo, path);
    if (!continueReply(reply)) replies_.push_back(std::move(reply));
    while (areTooMany(replies_.size(), unsentBytes())) replies_.pop_front();
  }

  [[nodiscard]] bool hasUnsentReplies() const override { return !replies_.empty(); }

 private:
  struct Reply {
    File fifo;
    std::string data;
    size_t sent = 0;
  };

  void takeName() {
    fifos_.at(1 - named_) = claim(path_);
    named_ = 1 - named_;
    if (!isSole_) return;
    Presence presence(path_);
    presence.show(0);
    presence_ = std::move(presence);
  }

  void keepName() {
    const auto now = std::chrono::steady_clock::now();
    if (now < nextNameCheck_) return;
    nextNameCheck_ = now + kNameCheckInterval;
    // The FIFO that would make way must have nothing left to read.
    if (isAt(fifos_.at(named_), path_) || waitingBytes(fifos_.at(1 - named_).fd()) > 0) return;
    try {
      folder_.restore();
      takeName();
      isWithoutName_ = false;
    } catch (Error& error) {
      if (std::exchange(isWithoutName_, true)) return;
      error.detail = "the pipe was removed, and cannot be made again yet" +
                     (error.detail.empty() ? "" : ": " + error.detail);
      throw;
    }
  }

  // Whether the reply is done with. Like Node, we count on SIGPIPE being ignored.
  static bool continueReply(Reply& reply) {
    try {
      const auto rest = std::as_bytes(std::span(reply.data)).subspan(reply.sent);
      reply.sent += write(reply.fifo.fd(), rest).value_or(0);
      return reply.sent == reply.data.size();
    } catch (const Error&) {
      return true;
    }
  }

  [[nodiscard]] size_t unsentBytes() const {
    size_t bytes = 0;
    for (const Reply& reply : replies_) bytes += reply.data.size();
    return bytes;
  }

  Doorbell doorbell_;
  std::string path_;
  bool isSole_;
  // The FIFO that has the name, and the one that had it last, which writers may still have open.
  std::array<File, 2> fifos_;
  size_t named_ = 1;
  Folder folder_{path_};
  Presence presence_;
  std::chrono::steady_clock::time_point nextNameCheck_;
  bool isWithoutName_ = false;
  std::list<Reply> replies_;
};

}  // namespace

const size_t kAtomicPipeWrite = PIPE_BUF;

std::unique_ptr<PipeServer> PipeServer::create(const std::string& name, PipeAccess /*access*/,
                                               PipeClaim claim) {
  return std::make_unique<FifoServer>(absolutePath(name), claim);
}

}  // namespace keelson::os
