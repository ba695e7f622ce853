#include "bindings/exports.h"
#include "bindings/glue/fields.h"
#include "core/process/keeper_link.h"
#include "core/thread_pool.h"
#include "os/child.h"

namespace keelson::bindings {
namespace {

struct HeldLink final : Resource {
  explicit HeldLink(std::shared_ptr<KeeperLink> link) : link(std::move(link)) {}

  // When a worker ends, its event loop no longer waits for the keeper.
  ~HeldLink() override {
    link->stop();
    try {
      if (!isClosed) runInBackground([link = link] { link->reapKeeper(); }, Pool::kWaiting);
    } catch (const std::exception&) {  // NOLINT(bugprone-empty-catch): it costs only a zombie.
    }
  }

  std::shared_ptr<KeeperLink> link;
  bool isClosed = false;
};

KeeperLink& linkOf(const Call& call) { return *call.borrow<HeldLink>(0).link; }

// openKeeperLink(input?, capturesStdout, capturesStderr, maxBuffer)
Napi::Value openKeeperLink(const Call& call) {
  KeeperLink::Streams streams{.input = call.has(0) ? std::optional(call.text(0)) : std::nullopt,
                              .isCaptured = {call.flag(1), call.flag(2)},
                              .maxBuffer = call.size(3)};
  Instance& instance = call.instance();
  const uint64_t id = instance.newId();
  const auto link = std::make_shared<KeeperLink>(std::move(streams), instance.notifier(id));
  instance.hold(id, std::make_shared<HeldLink>(link));
  const auto toNumber = [](const Call& call, int fd) { return call.toNumber(fd); };
  return toObject(call, {{"id", call.toNumber(id)},
                         {"descriptors", toArray(call, link->keeperDescriptors(), toNumber)}});
}

void beginTree(const Call& call) { linkOf(call).begin(call.path(1)); }

Napi::Value awaitCommand(const Call& call) {
  const std::optional<int32_t> id = linkOf(call).awaitCommand();
  return id ? call.toNumber(*id) : Napi::Value();
}

void stopTree(const Call& call) { linkOf(call).stop(); }

Napi::Value stopAllTrees(const Call& call) { return call.toBoolean(KeeperLink::stopAll()); }

// waitForTree(link, limit, stopWord?)
Napi::Value waitForTree(const Call& call) {
  const Word& isOver = linkOf(call).isOver();
  const std::array<WaitTable::Expectation, 2> expectations{
      {{.word = &isOver, .value = 0}, {.word = call.has(2) ? &call.word(2) : &isOver, .value = 0}}};
  WaitTable::wait(expectations, call.duration(1));
  return call.toBoolean(isOver != 0);
}

Napi::Value takeTreeOutcome(const Call& call) {
  const auto [report, outputs, isOutputHeld] = linkOf(call).takeOutcome();
  if (!report) return {};
  return toObject(call, {{"code", call.toNumber(report->status.code)},
                         {"signal", call.toNumber(report->status.signal)},
                         {"cause", call.toNumber(report->cause)},
                         {"hasSurvivors", call.toBoolean(report->hasSurvivors != 0)},
                         {"isOutputHeld", call.toBoolean(isOutputHeld)},
                         {"stdout", toText(call, outputs[0].bytes)},
                         {"stderr", toText(call, outputs[1].bytes)},
                         {"hasStdoutOverflowed", call.toBoolean(outputs[0].hasOverflowed)},
                         {"hasStderrOverflowed", call.toBoolean(outputs[1].hasOverflowed)}});
}

// closeKeeperLink(link, keeperToReap?)
void closeKeeperLink(const Call& call) {
  call.borrow<HeldLink>(0).isClosed = true;
  call.instance().release(call.size(0));
  if (call.has(1)) os::reapChild(call.int32(1));
}

}  // namespace

void exportProcess(Exports& exports) {
  exports.add<openKeeperLink>("openKeeperLink");
  exports.add<beginTree>("beginTree");
  exports.add<awaitCommand>("awaitCommand");
  exports.add<stopTree>("stopTree");
  exports.add<stopAllTrees>("stopAllTrees");
  exports.add<waitForTree>("waitForTree");
  exports.add<takeTreeOutcome>("takeTreeOutcome");
  exports.add<closeKeeperLink>("closeKeeperLink");
}

}  // namespace keelson::bindings
