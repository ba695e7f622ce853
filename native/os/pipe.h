// A named pipe that only its owner can use: a FIFO, or a Windows pipe.
#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

namespace keelson::os {

// The longest write that is never mixed with another.
extern const size_t kAtomicPipeWrite;

// Where a reply goes. A FIFO has one sender for all writers, and so needs the token: the client
// listens on a FIFO that is named after it.
struct ReplyAddress {
  static constexpr size_t kTokenLength = 16;

  // Nothing else can become part of a path.
  static bool isToken(std::string_view text) {
    return text.size() == kTokenLength &&
           text.find_first_not_of("0123456789abcdef") == std::string_view::npos;
  }

  uint64_t sender = 0;
  std::string token;
};

// On POSIX root can reach every pipe, so the two are the same.
enum class PipeAccess : bool { kOwner, kOwnerAndAdministrators };

// A sole server keeps other sole ones from its name even while a cleaner has removed its pipe.
enum class PipeClaim : bool { kPipe, kSole };

// For one thread, except for `wake`.
class PipeServer {
 public:
  // Empty `data` says that the sender has left.
  using Receiver = std::function<void(uint64_t sender, std::string_view data)>;

  // Replaces a stale pipe of this user's. EADDRINUSE for a live one, EEXIST for anything else.
  static std::unique_ptr<PipeServer> create(const std::string& name, PipeAccess access,
                                            PipeClaim claim = PipeClaim::kPipe);

  // Removes the pipe.
  virtual ~PipeServer() = default;

  // Waits until there is something to do, and does it; false if there was nothing. Without a
  // receiver nothing more is read, and senders wait. A FIFO that has been removed is made again
  // within a second; if that fails, it throws once.
  virtual bool serve(const Receiver& receiver, std::optional<std::chrono::milliseconds> limit) = 0;
  virtual void wake() = 0;

  // Shows what senders have written and `serve` has not handed over yet, where the system can.
  virtual void peek(const Receiver& receiver) = 0;

  // Never waits: `serve` goes on with it. A client that has left is no error.
  virtual void reply(const ReplyAddress& address, std::string data) = 0;
  [[nodiscard]] virtual bool hasUnsentReplies() const = 0;

 protected:
  // Past either bound the oldest reply is given up, unless it is the only one.
  static bool areTooMany(size_t replies, size_t bytes) {
    return replies > 64 || (replies > 1 && bytes > (size_t{64} << 20));
  }
};

// One exchange with a server. No call waits.
class PipeClient {
 public:
  // With a token, a reply can be received.
  static std::unique_ptr<PipeClient> create(const std::string& name, const std::string& token);
  static bool hasServer(const std::string& name);

  virtual ~PipeClient() = default;

  // All of `data`, at most kAtomicPipeWrite bytes, or nothing if the server is behind. Either this
  // or `create` throws ENOENT if there is no server.
  virtual bool trySend(std::string_view data) = 0;

  // Whether the server is a channel that would take what is sent for the rest of another writer's
  // unfinished line. Not where each writer has a connection of its own.
  [[nodiscard]] virtual bool mayContinueLine() const { return false; }

  // What has arrived, perhaps nothing. EPIPE once nothing more can.
  virtual std::string receive() = 0;
};

}  // namespace keelson::os
