#include "core/control/channel.h"

#include <algorithm>

#include "core/exit_signal.h"
#include "os/filesystem.h"

namespace keelson {
namespace {

using namespace std::chrono_literals;
using Clock = std::chrono::steady_clock;

constexpr size_t kQueueLength = 1024;
// More than a full queue takes. It limits a sender whose bytes never add to the queue.
constexpr size_t kMostRoundsToCatchUp = 4 * kQueueLength;
constexpr auto kPauseAfterFailure = 100ms;
constexpr auto kLookInterval = 50ms;
constexpr auto kLongestFarewell = 250ms;

bool isWord(std::string_view text, std::string_view upperCase) {
  constexpr std::string_view kBlanks = " \t\r\n\v\f";
  text.remove_prefix(std::min(text.find_first_not_of(kBlanks), text.size()));
  return std::ranges::equal(
      text.substr(0, text.find_last_not_of(kBlanks) + 1), upperCase, [](char given, char wanted) {
        return (given >= 'a' && given <= 'z' ? given - 'a' + 'A' : given) == wanted;
      });
}

}  // namespace

Channel::Channel(const std::string& name, os::PipeAccess access, os::PipeClaim claim,
                 std::function<void()> onArrival)
    : server_(os::PipeServer::create(name, access, claim)),
      access_(access),
      onArrival_(std::move(onArrival)),
      bypassName_(bypassOf(os::hasRoot(name) ? name : os::absolutePath(name))),
      thread_([this] { run(); }) {}

Channel::~Channel() {
  {
    const std::scoped_lock lock(mutex_);
    isClosing_ = true;
  }
  changed_.notify_all();
  server_->wake();
  thread_.join();
}

std::optional<Channel::Delivery> Channel::take() {
  const std::scoped_lock lock(mutex_);
  if (queue_.empty()) return std::nullopt;
  Delivery delivery = std::move(queue_.front());
  queue_.pop_front();
  if (queue_.size() == kQueueLength / 2) server_->wake();
  return delivery;
}

void Channel::reply(os::ReplyAddress address, std::string data) {
  const std::scoped_lock lock(mutex_);
  outbox_.emplace_back(std::move(address), std::move(data));
  server_->wake();
}

void Channel::setStopCommand(std::optional<StopCommand> command) {
  const std::scoped_lock lock(mutex_);
  stopCommand_ = std::move(command);
}

void Channel::catchUp() {
  std::unique_lock lock(mutex_);
  roundsToCatchUp_ = kMostRoundsToCatchUp;
  server_->wake();
  changed_.wait(lock, [&] { return roundsToCatchUp_ == 0; });
}

void Channel::run() {
  for (std::unique_lock lock(mutex_); !isClosing_;) {
    const bool hasRoom = queue_.size() < kQueueLength;
    const bool isCatchingUp = roundsToCatchUp_ > 0;
    const bool obeysStops = stopCommand_.has_value();
    lock.unlock();
    const std::optional<std::chrono::milliseconds> limit = watchForStop(hasRoom, obeysStops);
    const bool wasBusy = serve(hasRoom, isCatchingUp ? std::optional(0ms) : limit);
    lock.lock();
    if (isCatchingUp) {
      roundsToCatchUp_ = wasBusy ? roundsToCatchUp_ - 1 : 0;
      if (roundsToCatchUp_ == 0) changed_.notify_all();
    }
  }
  const Clock::time_point deadline = Clock::now() + kLongestFarewell;
  serve(false, 0ms);
  while (server_->hasUnsentReplies() && Clock::now() < deadline) serve(false, 10ms);
}

bool Channel::serve(bool mayRead, std::optional<std::chrono::milliseconds> limit) {
  std::optional<os::Error> failure;
  try {
    for (std::unique_lock lock(mutex_); !outbox_.empty(); lock.lock()) {
      auto [address, data] = std::move(outbox_.front());
      outbox_.pop_front();
      lock.unlock();
      server_->reply(address, std::move(data));
    }
    const os::PipeServer::Receiver receiver = [this](uint64_t sender, std::string_view data) {
      receive(sender, data);
    };
    return server_->serve(mayRead ? receiver : nullptr, limit);
  } catch (const os::Error& error) {
    failure = error;
  } catch (const std::exception&) {
    failure.emplace(os::Errc::kENOMEM, "malloc");
  }
  if (mayRead) enqueue({.message = {}, .sender = 0, .failure = std::move(failure)});
  std::unique_lock lock(mutex_);
  changed_.wait_for(lock, kPauseAfterFailure, [&] { return isClosing_; });
  return false;
}

void Channel::receive(uint64_t sender, std::string_view data) {
  const MessageParser::Sink sink = [&](Message message) {
    if (obeysAsStop(*server_, sender, message)) return;
    enqueue({.message = std::move(message), .sender = sender, .failure = {}});
  };
  if (!data.empty()) {
    MessageParser& parser = parsers_[sender];
    // A FIFO does not say that the writer of half a line has left. A lone stop is not its rest.
    if (parser.isInsideWord() && data.ends_with('\n') && isStop(data)) parser.finish(sink);
    parser.feed(data, sink);
  } else if (auto parser = parsers_.extract(sender)) {
    parser.mapped().finish(sink);
  }
}

// Returns when to call it again. The bypass stays to the end: a sender may just have chosen it.
std::optional<std::chrono::milliseconds> Channel::watchForStop(bool hasRoom, bool obeysStops) {
  if (hasRoom) hasSeenStopAhead_ = false;
  if (!obeysStops) bypass_.reset();
  if (hasRoom && !bypass_) return std::nullopt;
  if (Clock::now() < nextLook_) return kLookInterval;
  nextLook_ = Clock::now() + kLookInterval;
  try {
    if (obeysStops && !hasRoom && !hasSeenStopAhead_) lookAhead();
    if (obeysStops) serveBypass();
  } catch (const std::exception&) {  // NOLINT(bugprone-empty-catch): a stop then waits its turn.
  }
  return kLookInterval;
}

void Channel::lookAhead() {
  server_->peek([&](uint64_t sender, std::string_view data) {
    const auto known = parsers_.find(sender);
    MessageParser parser = known == parsers_.end() ? MessageParser() : known->second;
    parser.feed(data, [&](const Message& message) {
      hasSeenStopAhead_ |= obeysAsStop(*server_, sender, message);
    });
  });
}

// Each message arrives whole, so no parser need be kept.
void Channel::serveBypass() {
  constexpr int kMostEvents = 64;
  if (!bypass_) bypass_ = os::PipeServer::create(bypassName_, access_);
  const os::PipeServer::Receiver receiver = [&](uint64_t sender, std::string_view data) {
    MessageParser().feed(data,
                         [&](const Message& message) { obeysAsStop(*bypass_, sender, message); });
  };
  for (int events = 0; events < kMostEvents && bypass_->serve(receiver, 0ms);) ++events;
}

bool Channel::isStop(std::string_view text) {
  const std::scoped_lock lock(mutex_);
  return stopCommand_ && isWord(text, stopCommand_->word);
}

bool Channel::obeysAsStop(os::PipeServer& origin, uint64_t sender, const Message& message) {
  std::unique_lock lock(mutex_);
  if (!stopCommand_ || !isWord(message.text, stopCommand_->word)) return false;
  const StopCommand command = *stopCommand_;
  lock.unlock();
  // The reply goes first, since the process may end at once; but the stop does not depend on it.
  try {
    if (!message.token.empty())
      origin.reply({.sender = sender, .token = message.token}, command.reply);
  } catch (const os::Error& error) {
    enqueue({.message = {}, .sender = 0, .failure = error});
  }
  ExitSignal::instance().request(command.reason);
  return true;
}

void Channel::enqueue(Delivery delivery) {
  const std::scoped_lock lock(mutex_);
  queue_.push_back(std::move(delivery));
  if (queue_.size() == 1) onArrival_();
}

}  // namespace keelson
