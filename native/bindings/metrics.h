// What the two files of bindings for metrics share. Arguments are read before a store is locked,
// and results are made after.
#pragma once

#include <algorithm>
#include <memory>
#include <optional>
#include <vector>

#include "bindings/glue/call.h"
#include "core/metrics/store.h"

namespace keelson::bindings {

// One thread's hold on a store.
struct MetricsConnection final : Resource {
  MetricsConnection(std::shared_ptr<metrics::Store> store, Napi::ObjectReference log,
                    std::span<metrics::Cell> cells, std::function<void()> onLosses)
      : store(std::move(store)), writer(cells) {
    writer.onLosses = std::move(onLosses);
    memory.push_back(std::move(log));
    this->store->attach(writer);
  }
  ~MetricsConnection() override { store->detach(writer); }

  std::shared_ptr<metrics::Store> store;
  std::vector<Napi::ObjectReference> memory;
  metrics::Writer writer;
  std::vector<double> collected;  // Kept for its capacity: fresh pages are slow to touch.
};

inline std::shared_ptr<metrics::Store> storeOf(const Call& call) {
  return call.resource<MetricsConnection>(0)->store;
}

inline uint32_t numberAt(const Call& call, size_t index) {
  return static_cast<uint32_t>(call.integer(index, 0, UINT32_MAX));
}

inline std::string metricTextAt(const Call& call, size_t index) {
  constexpr size_t kLongestText = size_t{64} * 1024;
  std::string text = call.text(index);
  if (text.size() > kLongestText) call.refuse(index, "a shorter text");
  return text;
}

inline std::span<metrics::Cell> cellsAt(const Call& call, size_t index) {
  using metrics::Cell;
  const std::span<std::byte> bytes = call.bytes(index);
  if (reinterpret_cast<uintptr_t>(bytes.data()) % alignof(Cell) != 0) call.refuse(index, "aligned");
  return {reinterpret_cast<Cell*>(bytes.data()), bytes.size() / sizeof(Cell)};
}

inline std::optional<double> optionalNumber(const Call& call, size_t index) {
  return call.has(index) ? std::optional(call.number(index)) : std::nullopt;
}

inline Napi::Value toDoubles(const Call& call, std::span<const double> values) {
  Napi::Float64Array array = Napi::Float64Array::New(call.env(), values.size());
  std::ranges::copy(values, array.Data());
  return array;
}

inline Napi::Value toArray(const Call& call, std::initializer_list<Napi::Value> values) {
  const Napi::Array array = Napi::Array::New(call.env(), values.size());
  uint32_t index = 0;
  for (const Napi::Value& value : values) array.Set(index++, value);
  return array;
}

}  // namespace keelson::bindings
