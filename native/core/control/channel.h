#pragma once

#include <condition_variable>
#include <deque>
#include <map>
#include <mutex>
#include <thread>
#include <vector>

#include "core/control/message_parser.h"
#include "os/error.h"
#include "os/pipe.h"

namespace keelson {

// Serves a pipe on a thread of its own, and queues the messages for one consumer. While the queue
// is full it reads nothing, so senders wait and nothing is lost. It then looks ahead for the stop
// command, and opens a second pipe for that, since the first may have no room for it.
class Channel {
 public:
  struct Delivery {
    Message message;
    uint64_t sender = 0;
    std::optional<os::Error> failure;  // In place of a message.
  };

  // What the thread does by itself, since the consumer may be busy for good.
  struct StopCommand {
    std::string word;  // In upper case; it matches in any.
    std::string reason;
    std::string reply;
  };

  static std::string bypassOf(const std::string& name) { return name + ".keelson-stop"; }

  // `onArrival` is called on the thread whenever the queue stops being empty.
  Channel(const std::string& name, os::PipeAccess access, os::PipeClaim claim,
          std::function<void()> onArrival);
  Channel(const Channel&) = delete;
  Channel& operator=(const Channel&) = delete;
  // Gives unsent replies a moment, and removes the pipe.
  ~Channel();

  std::optional<Delivery> take();
  void reply(os::ReplyAddress address, std::string data);
  void setStopCommand(std::optional<StopCommand> command);

  // Returns when what has been sent so far is in the queue, or the queue is full.
  void catchUp();

 private:
  void run();
  bool serve(bool mayRead, std::optional<std::chrono::milliseconds> limit);
  void receive(uint64_t sender, std::string_view data);
  std::optional<std::chrono::milliseconds> watchForStop(bool hasRoom, bool obeysStops);
  void lookAhead();
  void serveBypass();
  bool isStop(std::string_view text);
  bool obeysAsStop(os::PipeServer& origin, uint64_t sender, const Message& message);
  void enqueue(Delivery delivery);

  std::unique_ptr<os::PipeServer> server_;
  os::PipeAccess access_;
  std::function<void()> onArrival_;

  // The thread's own.
  std::map<uint64_t, MessageParser> parsers_;
  std::string bypassName_;
  std::unique_ptr<os::PipeServer> bypass_;
  std::chrono::steady_clock::time_point nextLook_;
  bool hasSeenStopAhead_ = false;

  std::mutex mutex_;
  std::condition_variable changed_;
  std::deque<Delivery> queue_;
  std::deque<std::pair<os::ReplyAddress, std::string>> outbox_;
  std::optional<StopCommand> stopCommand_;
  size_t roundsToCatchUp_ = 0;
  bool isClosing_ = false;
  std::thread thread_;
};

}  // namespace keelson
