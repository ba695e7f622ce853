#include <algorithm>
#include <mutex>

#include "bindings/exports.h"
#include "core/exit_signal.h"

namespace keelson::bindings {
namespace {

class ExitMirror final : public Resource {
 public:
  ExitMirror(Napi::ObjectReference memory, Word& word) : memory_(std::move(memory)), word_(word) {
    ExitSignal::instance().addMirror(word_);
  }

  ~ExitMirror() override {
    try {
      ExitSignal::instance().removeMirror(word_);
    } catch (const os::Error&) {  // NOLINT(bugprone-empty-catch): the handlers just stay.
    }
  }

  [[nodiscard]] const Word& word() const { return word_; }

 private:
  Napi::ObjectReference memory_;
  Word& word_;
};

// requestStop(word, reasonArea, reason): native, so that no termination can come between the steps.
Napi::Value requestStop(const Call& call) {
  static std::mutex& mutex = *new std::mutex;
  const std::string reason = call.text(2);
  Word& word = call.word(0);
  const std::span<std::byte> area = call.bytes(1);
  if (reason.size() > area.size()) call.refuse(2, "short enough for its area");

  const std::scoped_lock lock(mutex);
  if (word != 0) return call.toBoolean(false);
  std::ranges::copy(std::as_bytes(std::span(reason)), area.begin());
  word = 1;
  WaitTable::wake(&word);
  return call.toBoolean(true);
}

Napi::Value mirrorExitSignal(const Call& call) {
  Word& word = call.word(0);
  return call.toNumber(
      call.instance().hold(std::make_shared<ExitMirror>(call.keepShared(0), word)));
}

void setExitRegistered(const Call& call) {
  ExitSignal::instance().setRegistered(call.resource<ExitMirror>(0)->word(), call.flag(1),
                                       call.flag(2));
}

void setExitEvents(const Call& call) {
  ExitSignal::instance().setEvents(static_cast<os::ExitEventSet>(call.integer(0, 1, UINT8_MAX)));
}

Napi::Value caughtExitEvents(const Call& call) {
  return call.toNumber(ExitSignal::instance().caughtEvents());
}

void expectRepeatedSignal(const Call& call) { ExitSignal::instance().expectRepeat(call.flag(0)); }

// followParent(reason, parent?)
void followParent(const Call& call) {
  std::unique_ptr<os::ParentWatch> watch;
  if (call.has(1))
    watch = os::ParentWatch::create(static_cast<uint32_t>(call.integer(1, 0, UINT32_MAX)));
  ExitSignal::instance().followParent(std::move(watch), call.text(0));
}

// setHookState(mirror, hasHooks, running)
void setHookState(const Call& call) {
  ExitSignal::instance().setHookState(call.resource<ExitMirror>(0)->word(), call.flag(1),
                                      call.text(2));
}

Napi::Value hasUnfinishedHooks(const Call& call) {
  return call.toBoolean(ExitSignal::instance().hasUnfinishedHooks());
}

void setGracePeriod(const Call& call) {
  std::optional<std::chrono::milliseconds> period;
  if (call.has(0)) period = std::chrono::ceil<std::chrono::milliseconds>(call.duration(0));
  ExitSignal::instance().setGracePeriod(period);
}

void noteFailure(const Call& /*call*/) { ExitSignal::instance().noteFailure(); }

Napi::Value requestExit(const Call& call) {
  return call.toBoolean(ExitSignal::instance().request(call.text(0)));
}

Napi::Value exitReason(const Call& call) {
  return Napi::String::New(call.env(), ExitSignal::instance().reason());
}

}  // namespace

void exportStop(Exports& exports) {
  exports.add<requestStop>("requestStop");
  exports.add<mirrorExitSignal>("mirrorExitSignal");
  exports.add<setExitRegistered>("setExitRegistered");
  exports.add<setExitEvents>("setExitEvents");
  exports.add<caughtExitEvents>("caughtExitEvents");
  exports.add<expectRepeatedSignal>("expectRepeatedSignal");
  exports.add<followParent>("followParent");
  exports.add<setHookState>("setHookState");
  exports.add<hasUnfinishedHooks>("hasUnfinishedHooks");
  exports.add<setGracePeriod>("setGracePeriod");
  exports.add<noteFailure>("noteFailure");
  exports.add<requestExit>("requestExit");
  exports.add<exitReason>("exitReason");
}

}  // namespace keelson::bindings
