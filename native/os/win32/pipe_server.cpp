// Every client has an instance of the pipe to itself. One completion port hears of them all.
#include <array>
#include <deque>
#include <list>
#include <map>

#include "os/pipe.h"
#include "os/win32/support/errors.h"
#include "os/win32/support/handle.h"
#include "os/win32/support/pipe_name.h"
#include "os/win32/support/security.h"

namespace keelson::os {
namespace {

// A shell's redirection does not try again if no instance is free, so many are kept waiting.
constexpr size_t kListeners = 128;
constexpr size_t kMostConnections = 1024;
constexpr DWORD kBufferSize = 8192;

[[noreturn]] void refuseSecondServer(const std::string& name) {
  throw Error(Errc::kEADDRINUSE, "listen", name).because("another server is reading the pipe");
}

// FILE_FLAG_FIRST_PIPE_INSTANCE refuses a second server too, but not in Wine.
Handle claim(const std::string& name, std::wstring wide) {
  wide.erase(0, kPipePrefix.size());
  for (wchar_t& character : wide) {
    if (character == L'\\') character = L'/';
    if (character >= L'A' && character <= L'Z') character += L'a' - L'A';
  }
  Handle event(CreateEventW(ownerOnly(), TRUE, FALSE, (L"Global\\keelson-" + wide).c_str()));
  const DWORD number = GetLastError();
  if (number == ERROR_ALREADY_EXISTS || number == ERROR_ACCESS_DENIED) refuseSecondServer(name);
  if (!event) throw translate(number, "listen", name);
  return event;
}

class NamedPipeServer final : public PipeServer {
 public:
  NamedPipeServer(const std::string& name, SECURITY_ATTRIBUTES* security)
      : name_(name),
        security_(security),
        wideName_(toPipeName(name)),
        claim_(claim(name, wideName_)),
        port_(CreateIoCompletionPort(INVALID_HANDLE_VALUE, nullptr, 0, 1)) {
    if (!port_) fail("listen", name_);
    try {
      replenish();
    } catch (const std::exception&) {
      closeAll();
      throw;
    }
  }

  ~NamedPipeServer() override { closeAll(); }

  bool serve(const Receiver& receiver, std::optional<std::chrono::milliseconds> limit) override {
    replenish();
    while (receiver && !toRead_.empty()) {
      const uint64_t id = toRead_.front();
      toRead_.pop_front();
      resume(id, receiver);
    }
    const Completion done = nextCompletion(limit ? static_cast<DWORD>(limit->count()) : INFINITE);
    if (done.operation != nullptr) complete(done);
    return done.hasHappened;
  }

  void wake() override { PostQueuedCompletionStatus(port_.get(), 0, 0, nullptr); }

  void peek(const Receiver& receiver) override {
    for (const uint64_t id : toRead_) {
      const Connection& connection = connections_.at(id);
      std::string waiting(connection.buffer.data(), connection.received);
      std::array<char, kBufferSize> more;
      DWORD size = 0;
      if (PeekNamedPipe(connection.pipe.get(), more.data(), kBufferSize, &size, nullptr, nullptr)) {
        waiting.append(more.data(), size);
      }
      if (!waiting.empty()) receiver(id, waiting);
    }
  }

  void reply(const ReplyAddress& address, std::string data) override {
    const auto found = connections_.find(address.sender);
    if (found == connections_.end() || !found->second.pipe || found->second.isWriting) return;
    Connection& connection = found->second;
    connection.reply = std::move(data);
    connection.writing = {};
    connection.isWriting = hasStarted(WriteFile(connection.pipe.get(), connection.reply.data(),
                                                static_cast<DWORD>(connection.reply.size()),
                                                nullptr, &connection.writing));
    if (connection.isWriting) replying_.push_back(address.sender);
    while (areTooMany(replying_.size(), unsentBytes())) {
      connections_.at(replying_.front()).pipe = Handle();  // Which cancels its operations.
      replying_.pop_front();
    }
  }

  [[nodiscard]] bool hasUnsentReplies() const override { return !replying_.empty(); }

 private:
  // It must stay where it is until Windows has reported both operations as complete.
  struct Connection {
    Handle pipe;
    OVERLAPPED reading{};  // At first, the wait for a client.
    OVERLAPPED writing{};
    bool isListening = true;
    bool isReading = false;
    bool isWriting = false;
    bool hasEnded = false;
    DWORD received = 0;
    std::array<char, kBufferSize> buffer;
    std::string reply;
  };

  struct Completion {
    bool hasHappened = false;
    bool hasSucceeded = false;
    ULONG_PTR id = 0;
    DWORD size = 0;
    OVERLAPPED* operation = nullptr;
  };

  static bool hasStarted(BOOL result) { return result != 0 || GetLastError() == ERROR_IO_PENDING; }

  Completion nextCompletion(DWORD limit) {
    Completion done;
    done.hasSucceeded =
        GetQueuedCompletionStatus(port_.get(), &done.size, &done.id, &done.operation, limit) != 0;
    done.hasHappened = done.hasSucceeded || done.operation != nullptr;
    return done;
  }

  void replenish() {
    while (listeners_ < kListeners && connections_.size() < kMostConnections) listen();
  }

  void listen() {
    const DWORD first = lastId_ == 0 ? FILE_FLAG_FIRST_PIPE_INSTANCE : 0;
    Handle pipe(
        CreateNamedPipeW(wideName_.c_str(), PIPE_ACCESS_DUPLEX | FILE_FLAG_OVERLAPPED | first,
                         PIPE_TYPE_BYTE | PIPE_REJECT_REMOTE_CLIENTS, PIPE_UNLIMITED_INSTANCES,
                         8 * kBufferSize, kBufferSize, 0, security_));
    if (!pipe && first != 0 && GetLastError() == ERROR_ACCESS_DENIED) refuseSecondServer(name_);
    if (!pipe || CreateIoCompletionPort(pipe.get(), port_.get(), ++lastId_, 0) == nullptr) {
      fail("listen", name_);
    }
    Connection& connection = connections_[lastId_];
    connection.pipe = std::move(pipe);
    // A client that came first, and may have left already, takes its turn after the earlier ones.
    if (!hasStarted(ConnectNamedPipe(connection.pipe.get(), &connection.reading)) &&
        !PostQueuedCompletionStatus(port_.get(), 0, lastId_, &connection.reading)) {
      connections_.erase(lastId_);
      fail("listen", name_);
    }
    connection.isReading = true;
    ++listeners_;
  }

  void complete(const Completion& done) {
    Connection& connection = connections_.at(done.id);
    if (done.operation == &connection.writing) {
      connection.isWriting = false;
      std::string().swap(connection.reply);
      replying_.remove(done.id);
      if (connection.hasEnded) connections_.erase(done.id);
      return;
    }
    connection.isReading = false;
    if (std::exchange(connection.isListening, false)) {
      --listeners_;
    } else if (done.hasSucceeded) {
      connection.received = done.size;
    }
    toRead_.push_back(done.id);
  }

  // Hands over what has been read, and reads on. A failure to is the end of the connection.
  void resume(uint64_t id, const Receiver& receiver) {
    Connection& connection = connections_.at(id);
    if (connection.received > 0) {
      receiver(id, {connection.buffer.data(), std::exchange(connection.received, 0)});
    }
    connection.reading = {};
    connection.isReading =
        connection.pipe && hasStarted(ReadFile(connection.pipe.get(), connection.buffer.data(),
                                               kBufferSize, nullptr, &connection.reading));
    if (connection.isReading) return;
    connection.hasEnded = true;
    connection.pipe = Handle();
    if (!connection.isWriting) connections_.erase(id);
    receiver(id, {});
  }

  [[nodiscard]] size_t unsentBytes() const {
    size_t bytes = 0;
    for (const uint64_t id : replying_) bytes += connections_.at(id).reply.size();
    return bytes;
  }

  void closeAll() noexcept {
    size_t pending = 0;
    for (auto& [id, connection] : connections_) {
      if (connection.pipe) CancelIoEx(connection.pipe.get(), nullptr);
      connection.pipe = Handle();
      pending += size_t{connection.isReading} + size_t{connection.isWriting};
    }
    while (pending > 0) pending -= nextCompletion(INFINITE).operation != nullptr ? 1 : 0;
  }

  std::string name_;
  SECURITY_ATTRIBUTES* security_;
  std::wstring wideName_;
  Handle claim_;
  Handle port_;
  std::map<uint64_t, Connection> connections_;
  std::deque<uint64_t> toRead_;  // In the order in which clients came and wrote.
  std::list<uint64_t> replying_;
  uint64_t lastId_ = 0;
  size_t listeners_ = 0;
};

}  // namespace

const size_t kAtomicPipeWrite = 4096;  // As on Linux.

std::unique_ptr<PipeServer> PipeServer::create(const std::string& name, PipeAccess access,
                                               PipeClaim /*claim*/) {
  return std::make_unique<NamedPipeServer>(
      name, access == PipeAccess::kOwner ? ownerOnly() : ownerAndAdministrators());
}

}  // namespace keelson::os
