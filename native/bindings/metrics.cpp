// Stores, and the names in them.
#include "bindings/metrics.h"

#include <cstring>

#include "bindings/exports.h"
#include "os/usage.h"

namespace keelson::bindings {
namespace {

using metrics::Kind;
using metrics::Level;
using metrics::Registry;
using metrics::Store;

constexpr int64_t kMostSeries = int64_t{1} << 24;
constexpr size_t kMostBounds = 256;

struct DefaultMirror final : Resource {
  DefaultMirror(Napi::ObjectReference memory, Word& word) : memory(std::move(memory)), word(word) {
    Store::addDefaultMirror(word);
  }
  ~DefaultMirror() override { Store::removeDefaultMirror(word); }

  Napi::ObjectReference memory;
  Word& word;
};

std::vector<double> doublesAt(const Call& call, size_t index) {
  const std::span<std::byte> bytes = call.bytes(index);
  std::vector<double> values(bytes.size() / sizeof(double));
  if (!values.empty()) std::memcpy(values.data(), bytes.data(), values.size() * sizeof(double));
  return values;
}

// Connects with the log in argument 0.
Napi::Value connectTo(const Call& call, const std::shared_ptr<Store>& store) {
  const std::span<metrics::Cell> cells = cellsAt(call, 0);
  Instance& instance = call.instance();
  const uint64_t id = instance.newId();
  instance.hold(id, std::make_shared<MetricsConnection>(store, call.keepShared(0), cells,
                                                        instance.notifier(id)));
  return toArray(call, {call.toNumber(id), call.toNumber(store->serial()),
                        Napi::String::New(call.env(), store->settings())});
}

Napi::Value createMetrics(const Call& call) {
  const auto capacity = static_cast<uint32_t>(call.integer(1, 1, kMostSeries));
  const double now = optionalNumber(call, 3).value_or(shared::systemTime());
  auto cluster =
      call.has(4) ? std::make_unique<metrics::Cluster>(call.path(4), numberAt(call, 5)) : nullptr;
  return connectTo(call, Store::create(capacity, now, metricTextAt(call, 2), std::move(cluster)));
}

Napi::Value openMetrics(const Call& call) {
  const std::shared_ptr<Store> store = Store::find(call.int32(1));
  return store ? connectTo(call, store) : call.env().Undefined();
}

void closeMetrics(const Call& call) { storeOf(call)->close(); }

Napi::Value makeDefaultMetrics(const Call& call) {
  return call.toBoolean(Store::makeDefault(storeOf(call)));
}

Napi::Value mirrorDefaultMetrics(const Call& call) {
  Word& word = call.word(0);
  return call.toNumber(
      call.instance().hold(std::make_shared<DefaultMirror>(call.keepShared(0), word)));
}

Napi::Value internMetricName(const Call& call) {
  const Level level = call.choice(1, Level::kSeries);
  Registry::Name name(numberAt(call, 2), metricTextAt(call, 3));
  uint64_t id = 0;
  const auto interned = storeOf(call)->locked([&](Store::Parts store) {
    const auto result = store.registry.intern(level, std::move(name));
    if (result) id = store.registry.idOf(level, result->number);
    return result;
  });
  if (!interned) return call.env().Undefined();
  return toArray(call, {call.toNumber(id), call.toBoolean(interned->isNew)});
}

Napi::Value findMetricName(const Call& call) {
  const Level level = call.choice(1, Level::kSeries);
  const Registry::Name name(numberAt(call, 2), metricTextAt(call, 3));
  const auto number = storeOf(call)->locked([&](Store::Parts store) {
    if (level == Level::kSeries) store.cells.followRemovals();
    return store.registry.find(level, name);
  });
  return number ? call.toNumber(*number) : call.env().Undefined();
}

Napi::Value metricName(const Call& call) {
  const Level level = call.choice(1, Level::kSeries);
  const uint64_t id = call.size(2);
  const auto name = storeOf(call)->locked([&](Store::Parts store) {
    const std::optional<uint32_t> number = store.registry.numberOf(level, id);
    return number ? std::optional(store.registry.name(level, *number)) : std::nullopt;
  });
  if (!name) return call.env().Undefined();
  return toArray(call, {call.toNumber(name->first), Napi::String::New(call.env(), name->second)});
}

Napi::Value countMetricNames(const Call& call) {
  const Level level = call.choice(1, Level::kSeries);
  return call.toNumber(storeOf(call)->locked([&](Store::Parts store) {
    store.cells.followRemovals();
    return store.registry.size(level);
  }));
}

Napi::Value removeMetricSeries(const Call& call) {
  const uint32_t metric = numberAt(call, 1);
  const auto labels = call.has(2) ? std::optional(metricTextAt(call, 2)) : std::nullopt;
  return call.toBoolean(storeOf(call)->locked(
      [&](Store::Parts store) { return store.cells.remove(metric, labels); }));
}

Napi::Value isMetricCategoryEnabled(const Call& call) {
  const uint32_t category = numberAt(call, 1);
  return call.toBoolean(storeOf(call)->locked(
      [&](Store::Parts store) { return store.registry.isEnabled(category); }));
}

void enableMetricCategory(const Call& call) {
  const auto category = call.has(1) ? std::optional(numberAt(call, 1)) : std::nullopt;
  const bool isEnabled = call.flag(2);
  storeOf(call)->locked([&](Store::Parts store) {
    if (category) {
      store.registry.setEnabled(*category, isEnabled);
    } else {
      store.registry.setAllEnabled(isEnabled);
    }
    store.cells.renew(category);
  });
}

Napi::Value proposeMetricShape(const Call& call) {
  const uint32_t metric = numberAt(call, 1);
  Registry::Shape proposal{.kind = call.choice(2, Kind::kHistogram), .bounds = doublesAt(call, 3)};
  if (proposal.bounds.size() > kMostBounds ||
      proposal.bounds.empty() == (proposal.kind == Kind::kHistogram)) {
    call.refuse(3, "the bounds of a histogram, or else empty");
  }
  const Registry::Shape shape = storeOf(call)->locked([&](Store::Parts store) {
    store.registry.proposeShape(metric, std::move(proposal));
    return store.registry.shape(metric);
  });
  return toArray(call,
                 {call.toNumber(static_cast<int>(shape.kind)), toDoubles(call, shape.bounds)});
}

void setMetricAttribute(const Call& call) {
  const uint32_t metric = numberAt(call, 1);
  const uint32_t attribute = numberAt(call, 2);
  const std::string text = metricTextAt(call, 3);
  storeOf(call)->locked([&](Store::Parts store) {
    if (std::exchange(store.registry.attributes(metric).at(attribute), text) != text)
      store.cells.followAttributes(metric);
  });
}

Napi::Value metricAttribute(const Call& call) {
  const uint32_t metric = numberAt(call, 1);
  const uint32_t attribute = numberAt(call, 2);
  return Napi::String::New(call.env(), storeOf(call)->locked([&](Store::Parts store) {
    return store.registry.attributes(metric).at(attribute);
  }));
}

Napi::Value countOpenDescriptors(const Call& call) {
  return call.toNumber(os::countOpenDescriptors());
}

}  // namespace

void exportMetrics(Exports& exports) {
  exports.add<createMetrics>("createMetrics");
  exports.add<openMetrics>("openMetrics");
  exports.add<closeMetrics>("closeMetrics");
  exports.add<makeDefaultMetrics>("makeDefaultMetrics");
  exports.add<mirrorDefaultMetrics>("mirrorDefaultMetrics");
  exports.add<internMetricName>("internMetricName");
  exports.add<findMetricName>("findMetricName");
  exports.add<metricName>("metricName");
  exports.add<countMetricNames>("countMetricNames");
  exports.add<removeMetricSeries>("removeMetricSeries");
  exports.add<isMetricCategoryEnabled>("isMetricCategoryEnabled");
  exports.add<enableMetricCategory>("enableMetricCategory");
  exports.add<proposeMetricShape>("proposeMetricShape");
  exports.add<setMetricAttribute>("setMetricAttribute");
  exports.add<metricAttribute>("metricAttribute");
  exports.add<countOpenDescriptors>("countOpenDescriptors");
}

}  // namespace keelson::bindings
