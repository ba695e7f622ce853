#pragma once

#include <array>
#include <exception>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "core/wait_table.h"
#include "keeper/protocol.h"
#include "os/file.h"

namespace keelson {

// The owner's side of one process tree: the pipes to its keeper, and those that feed and capture
// its command. Threads of the addon serve them, so it makes no difference whether JavaScript waits
// in its event loop or blocks.
class KeeperLink : public std::enable_shared_from_this<KeeperLink> {
 public:
  struct Streams {
    std::optional<std::string> input;
    std::array<bool, 2> isCaptured{};  // stdout and stderr.
    size_t maxBuffer = 0;              // More bytes than this in one of them stop the tree.
  };

  struct Output {
    std::string bytes;
    bool hasOverflowed = false;
  };

  struct Outcome {
    std::optional<keeper::EndReport> report;  // Empty if the keeper was killed.
    std::array<Output, 2> outputs;
    bool isOutputHeld = false;  // Whether a process outside the tree can still write to it.
  };

  // `onOver` is called on another thread, when `isOver` turns to 1.
  KeeperLink(Streams streams, std::function<void()> onOver);

  // What the keeper is to get as its descriptors; -1 for a standard stream that is not the link's.
  [[nodiscard]] std::vector<int> keeperDescriptors() const;

  // Begins to serve the pipes, once the keeper has been started. A second call does nothing.
  void begin(std::string program);

  // Waits for the keeper to start the command, and returns its id. Empty if it has not started.
  std::optional<int32_t> awaitCommand();

  // From any thread, any number of times.
  void stop();
  // Stops the trees of all threads. Returns whether they are all over.
  static bool stopAll();

  // 0 from `begin` until the tree is gone and its output is in.
  [[nodiscard]] const Word& isOver() const { return isOver_; }
  // Throws if the command could not be started, or if a thread of the link has failed.
  Outcome takeOutcome();

  // Waits for the keeper's end and collects it, for an owner whose thread has ended.
  void reapKeeper();

 private:
  void serve(std::function<void()> job);
  void attempt(const std::function<void()>& work) noexcept;
  void feed();
  void capture(size_t index);
  void follow(const std::string& program);
  void readReports(const std::string& program);

  Streams streams_;
  std::function<void()> onOver_;
  std::array<os::File, 5> ownEnds_;  // Each belongs to the thread that serves it.
  std::array<os::File, 5> keeperEnds_;
  Word isStarting_ = 0;
  Word isOver_ = 1;
  Word openCaptures_ = 0;

  std::mutex mutex_;  // For the lifeline, and for what follows.
  keeper::StartReport start_;
  Outcome outcome_;
  std::exception_ptr failure_;
};

}  // namespace keelson
