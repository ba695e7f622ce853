// Semaphores and turnstiles that processes share by name.
#include "bindings/exports.h"
#include "core/shared/named_schedule.h"
#include "core/shared/named_semaphore.h"
#include "core/shared/rejoining.h"

namespace keelson::bindings {
namespace {

using shared::NamedSchedule;
using shared::NamedSemaphore;

template <typename Object>
struct Opened final : Resource, shared::Rejoining<Object> {
  using shared::Rejoining<Object>::Rejoining;
};

// The resource is mailed whenever it has rejoined.
template <typename Object, typename Settings>
Napi::Value openNamed(const Call& call, Settings settings) {
  const auto join = [path = call.path(0), words = call.text(1), settings] {
    return std::make_unique<Object>(path, words, settings);
  };
  Instance& instance = call.instance();
  const uint64_t id = instance.newId();
  return call.toNumber(
      instance.hold(id, std::make_shared<Opened<Object>>(join, instance.notifier(id))));
}

auto semaphoreOf(const Call& call) { return call.borrow<Opened<NamedSemaphore>>(0).use(); }
auto scheduleOf(const Call& call) { return call.borrow<Opened<NamedSchedule>>(0).use(); }

uint32_t permitsAt(const Call& call, size_t index) {
  return static_cast<uint32_t>(call.integer(index, 0, NamedSemaphore::kMostPermits));
}

Napi::Value openSemaphore(const Call& call) {
  return openNamed<NamedSemaphore>(call, permitsAt(call, 2));
}

Napi::Value takePermit(const Call& call) {
  return call.toBoolean(semaphoreOf(call)->tryTake(call.flag(1)));
}
void leavePermitLine(const Call& call) { semaphoreOf(call)->leaveLine(); }
void givePermitBack(const Call& call) { semaphoreOf(call)->giveBack(); }
void consumePermit(const Call& call) { semaphoreOf(call)->consume(); }
Napi::Value addPermits(const Call& call) {
  return call.toBoolean(semaphoreOf(call)->tryAdd(permitsAt(call, 1)));
}
Napi::Value countPermits(const Call& call) { return call.toNumber(semaphoreOf(call)->count()); }

Napi::Value openSchedule(const Call& call) {
  const NamedSchedule::Pace pace{
      .interval = call.number(2), .startTime = call.number(3), .maxBurst = call.number(4)};
  return openNamed<NamedSchedule>(call, pace);
}

Napi::Value takeTurn(const Call& call) {
  const std::optional<double> turn = scheduleOf(call)->take(call.number(1));
  return turn ? call.toNumber(*turn) : Napi::Value();
}

void giveTurnBack(const Call& call) { scheduleOf(call)->giveBack(call.number(1)); }
Napi::Value nextTurn(const Call& call) { return call.toNumber(scheduleOf(call)->nextTurn()); }
Napi::Value systemTime(const Call& call) { return call.toNumber(shared::systemTime()); }

}  // namespace

void exportNamed(Exports& exports) {
  exports.add<openSemaphore>("openSemaphore");
  exports.add<takePermit>("takePermit");
  exports.add<leavePermitLine>("leavePermitLine");
  exports.add<givePermitBack>("givePermitBack");
  exports.add<consumePermit>("consumePermit");
  exports.add<addPermits>("addPermits");
  exports.add<countPermits>("countPermits");
  exports.add<openSchedule>("openSchedule");
  exports.add<takeTurn>("takeTurn");
  exports.add<giveTurnBack>("giveTurnBack");
  exports.add<nextTurn>("nextTurn");
  exports.add<systemTime>("systemTime");
}

}  // namespace keelson::bindings
