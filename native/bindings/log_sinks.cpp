#include <algorithm>

#include "bindings/exports.h"
#include "bindings/glue/fields.h"
#include "bindings/glue/tasks.h"
#include "core/log/files/claims.h"
#include "core/log/files/compression.h"
#include "core/log/files/recovery.h"
#include "core/log/process_log.h"

namespace keelson::bindings {
namespace {

using log::Sink;

struct SinkHandle final : Resource {
  SinkHandle(std::shared_ptr<Sink> held, std::function<void()> onEvents)
      : sink(std::move(held)), listener(sink->listen(std::move(onEvents))) {}

  ~SinkHandle() override { sink->forget(listener); }

  std::shared_ptr<Sink> sink;
  Sink::Listener listener;
};

Sink& sinkOf(const Call& call) { return *call.borrow<SinkHandle>(0).sink; }

Napi::Value fromRecovery(const Call& call, const log::Recovery& recovery) {
  return toObject(call, {{"journal", toText(call, recovery.journal)},
                         {"restored", call.toNumber(recovery.restored)},
                         {"damage", toArray(call, recovery.damage, toText)},
                         {"setAsideAs", toText(call, recovery.setAsideAs)},
                         {"recordBuffer", toArray(call, recovery.recordBuffer, toText)},
                         {"recordBufferFile", toText(call, recovery.recordBufferFile)},
                         {"isNewer", call.toBoolean(recovery.isNewer)}});
}

const char* nameOf(log::Event::Kind kind) {
  switch (kind) {
    case log::Event::Kind::kRotated:
      return "rotated";
    case log::Event::Kind::kRotationFailed:
      return "rotationFailed";
    case log::Event::Kind::kDropped:
      return "dropped";
    case log::Event::Kind::kRecovered:
      return "recovered";
    case log::Event::Kind::kRelinked:
      return "relinked";
    case log::Event::Kind::kFault:
      break;
  }
  return "fault";
}

Napi::Value fromEvent(const Call& call, const log::Event& event) {
  const Napi::Value none = call.env().Undefined();
  return toObject(call,
                  {{"kind", toText(call, nameOf(event.kind))},
                   {"error", event.error ? call.instance().toJavaScript(*event.error) : none},
                   {"path", toText(call, event.path.value_or(""))},
                   {"count", call.toNumber(event.count)},
                   {"recovery", event.recovery ? fromRecovery(call, *event.recovery) : none}});
}

Napi::Value holdSink(const Call& call) {
  log::ProcessLog& all = log::ProcessLog::instance();
  auto [key, sink] =
      call.has(0) ? std::pair(call.size(0), all.findSink(call.size(0))) : all.createSink();
  if (!sink) return {};
  Instance& instance = call.instance();
  const uint64_t id = instance.newId();
  instance.hold(id, std::make_shared<SinkHandle>(std::move(sink), instance.notifier(id)));
  return toObject(call, {{"id", call.toNumber(id)}, {"key", call.toNumber(key)}});
}

// openSink(sink, pattern, options)
Napi::Value openSink(const Call& call) {
  const Fields options(call, 2);
  const auto processId = static_cast<uint32_t>(options.integer("processId", 0, UINT32_MAX));
  log::LogTarget target{.pattern = log::FilePattern(call.path(1), processId),
                        .wantsJournal = options.flag("journal"),
                        .isExclusive = options.flag("exclusive"),
                        .waitsForReader = options.flag("sync")};
  if (const auto mode = options.optionalInteger("mode", 0, 0777)) {
    target.mode = static_cast<uint32_t>(*mode);
  }
  const bool replaces = options.flag("replaces");
  const auto recoveries = sinkOf(call).open(target, replaces);
  return recoveries ? toArray(call, *recoveries, fromRecovery) : Napi::Value();
}

// openSinkOnStream(sink, fd, waitsForReader)
void openSinkOnStream(const Call& call) {
  sinkOf(call).open(static_cast<int>(call.integer(1, 1, 2)), call.flag(2));
}

void closeSink(const Call& call) { sinkOf(call).close(); }

// appendToSink(sink, time, bytes, length)
void appendToSink(const Call& call) {
  const std::span<const char> bytes = call.arrayBuffer(2);
  const auto length = static_cast<size_t>(call.integer(3, 0, std::ssize(bytes)));
  sinkOf(call).append(call.integer(1, log::kEarliestTime, log::kLatestTime),
                      {bytes.data(), length});
}

// flushSink(inBackground, sink, toDisk)
Napi::Value flushSink(const Call& call) {
  return runOrStart(call, [sink = call.resource<SinkHandle>(1)->sink,
                           toDisk = call.flag(2)](auto&) { sink->flush(toDisk); });
}

Napi::Value rotateSink(const Call& call) {
  const std::optional<std::string> rotated = sinkOf(call).rotate();
  return rotated ? toText(call, *rotated) : Napi::Value();
}

void reopenSink(const Call& call) { sinkOf(call).reopen(); }

void pruneSink(const Call& call) { sinkOf(call).prune(); }

Napi::Value rotatedFiles(const Call& call) {
  return toArray(call, sinkOf(call).rotatedFiles(),
                 [](const Call& same, const auto& file) { return toText(same, file.path); });
}

log::TimeZone zoneOf(const Fields& fields) {
  constexpr int64_t kLargestOffset = int64_t{24} * 3'600'000;
  const std::vector<int64_t> times =
      fields.integers("zoneTimes", log::kEarliestTime, log::kLatestTime);
  const std::vector<int64_t> offsets =
      fields.integers("zoneOffsets", -kLargestOffset, kLargestOffset);
  if (times.size() != offsets.size() || !std::ranges::is_sorted(times)) fields.refuse("zoneTimes");
  log::TimeZone zone;
  for (size_t at = 0; at < times.size(); ++at) zone.changes.push_back({times[at], offsets[at]});
  return zone;
}

void setSinkPolicy(const Call& call) {
  const Fields fields(call, 1);
  log::FilePolicy policy{
      .size = static_cast<uint64_t>(fields.integer("size", 0)),
      .schedule = {.interval = fields.integer("interval", 0),
                   .start = fields.integer("start", log::kEarliestTime, log::kLatestTime),
                   .wallStart = fields.integer("wallStart", -Call::kMaxSafeInteger)},
      .zone = zoneOf(fields),
      .reusesName = fields.flag("reusesName"),
      .retention = {.count = {}, .ageMs = fields.optionalInteger("age", 0)}};
  if (const auto count = fields.optionalInteger("count", 0)) {
    policy.retention.count = static_cast<uint64_t>(*count);
  }
  sinkOf(call).setPolicy(policy);
}

Napi::Value sinkPolicy(const Call& call) {
  const log::FilePolicy policy = sinkOf(call).policy();
  const auto optional = [&](auto value) {
    return value ? call.toNumber(*value) : call.env().Undefined();
  };
  return toObject(call, {{"size", call.toNumber(policy.size)},
                         {"interval", call.toNumber(policy.schedule.interval)},
                         {"start", call.toNumber(policy.schedule.start)},
                         {"usesLocalTime", call.toBoolean(!policy.zone.changes.empty())},
                         {"reusesName", call.toBoolean(policy.reusesName)},
                         {"count", optional(policy.retention.count)},
                         {"age", optional(policy.retention.ageMs)}});
}

Napi::Value sinkState(const Call& call) {
  const Sink::State state = sinkOf(call).state();
  return toObject(call, {{"isOpen", call.toBoolean(state.isOpen)},
                         {"path", toText(call, state.path)},
                         {"pattern", toText(call, state.pattern)},
                         {"hasJournal", call.toBoolean(state.hasJournal)},
                         {"dropped", call.toNumber(state.dropped)}});
}

// takeSinkEvents(sink, isLastChance)
Napi::Value takeSinkEvents(const Call& call) {
  const SinkHandle& handle = call.borrow<SinkHandle>(0);
  Sink& sink = *handle.sink;
  return toArray(call, call.flag(1) ? sink.takeEvents() : sink.takeEventsFor(handle.listener),
                 fromEvent);
}

Napi::Value recoverLog(const Call& call) {
  return toArray(call, log::recoverLog(log::FilePattern(call.path(0), 0)), fromRecovery);
}

Napi::Value tryClaimForLog(const Call& call) {
  return call.toBoolean(log::tryClaim(call.descriptor(0)) != log::Claim::kRefused);
}

// finishCompressed(inBackground, original, unfinished, fd)
Napi::Value finishCompressed(const Call& call) {
  // A descriptor of its own, since the work outlives a worker that is terminated.
  const auto packed = std::make_shared<os::File>(os::duplicate(call.descriptor(3)));
  return runOrStart(call, [original = call.path(1), unfinished = call.path(2), packed](auto& stop) {
    log::finishCompressed(original, unfinished, std::move(*packed), stop);
  });
}

}  // namespace

void exportLogSinks(Exports& exports) {
  exports.add<holdSink>("holdSink");
  exports.add<openSink>("openSink");
  exports.add<openSinkOnStream>("openSinkOnStream");
  exports.add<closeSink>("closeSink");
  exports.add<appendToSink>("appendToSink");
  exports.add<flushSink>("flushSink");
  exports.add<rotateSink>("rotateSink");
  exports.add<reopenSink>("reopenSink");
  exports.add<pruneSink>("pruneSink");
  exports.add<rotatedFiles>("rotatedFiles");
  exports.add<setSinkPolicy>("setSinkPolicy");
  exports.add<sinkPolicy>("sinkPolicy");
  exports.add<sinkState>("sinkState");
  exports.add<takeSinkEvents>("takeSinkEvents");
  exports.add<recoverLog>("recoverLog");
  exports.add<tryClaimForLog>("tryClaimForLog");
  exports.add<finishCompressed>("finishCompressed");
}

}  // namespace keelson::bindings
