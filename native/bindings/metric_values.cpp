// Writing and reading the values of metrics.
#include <array>
#include <cmath>
#include <stdexcept>

#include "bindings/exports.h"
#include "bindings/glue/fields.h"
#include "bindings/metrics.h"

namespace keelson::bindings {
namespace {

using metrics::Aggregate;
using metrics::CellTable;

double finiteAt(const Call& call, size_t index) {
  const double value = call.number(index);
  if (!std::isfinite(value)) call.refuse(index, "finite");
  return value;
}

// Calls `action` with the collector whose key is argument 1, unless its series has been removed.
template <typename Action>
void withCollector(const Call& call, Action action) {
  const double key = call.number(1);
  call.borrow<MetricsConnection>(0).store->upToDate([&](metrics::Store::Parts store) {
    if (const std::optional<uint32_t> collector = store.repository.findCollector(key))
      action(store, *collector);
  });
}

void rewindMetricLog(const Call& call) {
  auto& connection = call.borrow<MetricsConnection>(0);
  connection.store->rewind(connection.writer);
}

void addMetricPage(const Call& call) {
  const auto connection = call.resource<MetricsConnection>(0);
  const std::span<metrics::Cell> page = cellsAt(call, 1);
  connection->memory.push_back(call.keepShared(1));
  connection->store->locked([&](metrics::Store::Parts) { connection->writer.addPage(page); });
}

// Nothing if the runtime forbids it, or if the manager has been closed.
Napi::Value sharedMetricPage(const Call& call) {
  using Owner = std::shared_ptr<os::Mapping>;
  const uint32_t page = numberAt(call, 1);
  const Owner chunk = storeOf(call)->locked([&](metrics::Store::Parts store) {
    return store.cells.cluster() != nullptr ? store.cells.cluster()->ownFile().chunk(page)
                                            : nullptr;
  });
  if (!chunk) return {};
  auto* const owner = new Owner(chunk);
  napi_value buffer = nullptr;
  const napi_status status = napi_create_external_arraybuffer(
      call.env(), chunk->bytes().data(), chunk->bytes().size(),
      [](napi_env, void*, void* hint) { delete static_cast<Owner*>(hint); }, owner, &buffer);
  if (status == napi_ok) return {call.env(), buffer};
  if (status != napi_no_external_buffers_allowed) throw Napi::Error::New(call.env());
  delete owner;
  return {};
}

Napi::Value bindMetric(const Call& call) {
  const auto connection = call.resource<MetricsConnection>(0);
  const CellTable::Request request{.metric = numberAt(call, 1),
                                   .labels = metricTextAt(call, 2),
                                   .role = call.choice(3, metrics::Role::kCounter),
                                   .previousKey = call.number(4),
                                   .mostInMetric = call.size(5),
                                   .isTimed = call.flag(6)};
  const CellTable::Binding binding = connection->store->upToDate(
      [&](metrics::Store::Parts store) { return store.cells.bind(connection->writer, request); });
  return toArray(call, {call.toNumber(static_cast<int>(binding.outcome)),
                        call.toNumber(binding.key), call.toNumber(binding.cells.page),
                        call.toNumber(binding.cells.index), call.toNumber(binding.state),
                        call.toBoolean(binding.isEnabled), call.toBoolean(binding.isDirect)});
}

Napi::Value loadCollector(const Call& call) {
  const bool resets = call.flag(2);
  Aggregate loaded;
  withCollector(call, [&](metrics::Store::Parts store, uint32_t collector) {
    loaded = store.repository.current(collector);
    if (resets) store.repository.reset(collector);
  });
  return toDoubles(call, std::array{loaded.count, loaded.total, loaded.min, loaded.max});
}

void changeCollector(const Call& call) {
  const bool replaces = call.flag(2);
  const Aggregate values{.count = finiteAt(call, 3),
                         .total = finiteAt(call, 4),
                         .min = call.number(5),
                         .max = call.number(6)};
  withCollector(call, [&](metrics::Store::Parts store, uint32_t collector) {
    if (replaces) store.repository.current(collector) = {};
    store.repository.current(collector).merge(values);
  });
}

void changeGauge(const Call& call) {
  const bool isLevel = call.flag(2);
  const double value = finiteAt(call, 3);
  const metrics::Writer& writer = call.borrow<MetricsConnection>(0).writer;
  withCollector(call, [&](metrics::Store::Parts store, uint32_t collector) {
    Aggregate& current = store.repository.current(collector);
    current.setLevel(isLevel ? value : current.total + value);
    store.cells.shareLevel(writer, collector);
  });
}

Napi::Value collectMetrics(const Call& call) {
  const std::span<Word> words = call.words(1);
  const std::vector<int32_t> categories(words.begin(), words.end());
  const metrics::Reading reading = call.choice(2, metrics::Reading::kCumulative);
  const std::optional<double> time = optionalNumber(call, 3);
  const auto connection = call.resource<MetricsConnection>(0);
  std::vector<double>& output = connection->collected;
  output.clear();
  connection->store->upToDate([&](metrics::Store::Parts store) {
    if (categories.size() > store.registry.size(metrics::Level::kCategory)) {
      throw std::out_of_range("there are not that many categories");
    }
    store.cells.followRemovals();
    store.cells.drain();
    const double now =
        time.value_or(shared::systemTime());  // Under the lock, so that no reset is later.
    for (const int32_t category : categories) {
      store.repository.collect(static_cast<uint32_t>(category), reading, now, output);
    }
  });
  return toDoubles(call, output);
}

Napi::Value collectCluster(const Call& call) {
  const auto reading = storeOf(call)->locked([&](metrics::Store::Parts store) {
    const bool isOpen = store.cells.cluster() != nullptr && !store.registry.isClosed();
    return isOpen ? store.cells.cluster()->read() : metrics::Cluster::Reading();
  });
  return toArray(call,
                 {Napi::String::New(call.env(), reading.texts), toDoubles(call, reading.numbers)});
}

Napi::Value takeMetricLosses(const Call& call) {
  const auto losses = storeOf(call)->locked([&](metrics::Store::Parts store) {
    metrics::Cluster* const cluster = store.cells.cluster();
    return cluster != nullptr ? cluster->takeLosses() : std::vector<std::string>();
  });
  return toArray(call, losses, toText);
}

}  // namespace

void exportMetricValues(Exports& exports) {
  exports.add<rewindMetricLog>("rewindMetricLog");
  exports.add<addMetricPage>("addMetricPage");
  exports.add<sharedMetricPage>("sharedMetricPage");
  exports.add<bindMetric>("bindMetric");
  exports.add<loadCollector>("loadCollector");
  exports.add<changeCollector>("changeCollector");
  exports.add<changeGauge>("changeGauge");
  exports.add<collectMetrics>("collectMetrics");
  exports.add<collectCluster>("collectCluster");
  exports.add<takeMetricLosses>("takeMetricLosses");
}

}  // namespace keelson::bindings
