// One entry in a process's file of metrics. Only one thread writes its values, and any process may
// read them or remove the record at any moment. docs/processes.md has the format.
#pragma once

#include <atomic>
#include <cstdint>
#include <functional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "core/shared/group.h"

namespace keelson::metrics {

// A number that JavaScript reads or writes through a Float64Array.
using Cell = std::atomic<double>;

// The state of some cells is above 0 while they are in use, and is never the same twice. Whoever
// has remembered it can therefore tell with one load that nothing has happened to them.
bool isInUse(double state);
void beginUse(Cell& state);
// Each is false, with no effect, if the cells are not in use.
bool renewState(Cell& state);
bool endUse(Cell& state);

class Record {
 public:
  static constexpr size_t kChunkBytes = size_t{64} * 1024;
  static constexpr size_t kChunkWords = kChunkBytes / sizeof(shared::Word);
  static constexpr uint64_t kChunkMagic = 0x0031'5445'4D4C'454B;  // "KELMET1"

  enum class Kind : uint8_t { kDescription, kTotals, kGauge };

  struct Contents {
    Kind kind = Kind::kDescription;
    std::string text{};
    std::vector<double> values{};
    double state = 0;
  };

  static size_t wordsFor(const Contents& contents);

  // Makes an unused record out of the words that follow a chunk's last one.
  static Record append(std::span<shared::Word> words);

  // Calls `visit` with each record, and returns the words that they take. Throws EIO for damage.
  static size_t forEachIn(std::span<shared::Word> chunk, const std::function<void(Record)>& visit);

  [[nodiscard]] size_t size() const { return words_.size(); }
  // The record at the same place in a copy of its chunk.
  [[nodiscard]] Record inCopy(std::span<shared::Word> chunk, std::span<shared::Word> copy) const {
    return Record(copy.subspan(static_cast<size_t>(words_.data() - chunk.data()), size()));
  }
  // The values follow it.
  [[nodiscard]] Cell& state() const;

  // False if it is not in use. Throws EIO for damage.
  bool read(Contents& contents) const;
  // Begins its use. It must have room.
  void fill(const Contents& contents) const;
  // For a copy of `original`, which may have been updated since.
  void takeValuesOf(Record original) const;

 private:
  explicit Record(std::span<shared::Word> words) : words_(words) {}

  bool copyTo(Contents& contents) const;

  std::span<shared::Word> words_;
};

}  // namespace keelson::metrics
