#include "core/metrics/shared/record.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstring>

#include "os/hash.h"

namespace keelson::metrics {
namespace {

enum Field : uint8_t { kSize, kForm, kChecksum, kState, kValues };

constexpr double kHighestState = 0x1p52;

// The complement lets a size be told from garbage.
uint64_t sizeWord(uint64_t size) { return ~size << 32 | size; }

size_t wordsForText(size_t length) {
  return (length + sizeof(shared::Word) - 1) / sizeof(shared::Word);
}

template <typename Change>
bool changeIfInUse(Cell& state, Change change) {
  for (double seen = state; isInUse(seen);) {
    if (state.compare_exchange_weak(seen, change(seen))) return true;
  }
  return false;
}

}  // namespace

bool isInUse(double state) { return state > 0 && state < kHighestState; }

void beginUse(Cell& state) {
  const double next = std::abs(state.load()) + 1;
  state = isInUse(next) ? next : 1;
}

bool renewState(Cell& state) {
  return changeIfInUse(state, [](double seen) { return seen + 1; });
}

bool endUse(Cell& state) {
  return changeIfInUse(state, [](double seen) { return -seen; });
}

size_t Record::wordsFor(const Contents& contents) {
  constexpr size_t kStep = 4;  // Fewer sizes make reuse likelier.
  const size_t exact = kValues + contents.values.size() + wordsForText(contents.text.size());
  return (exact + kStep - 1) / kStep * kStep;
}

Record Record::append(std::span<shared::Word> words) {
  words[kSize] = sizeWord(words.size());
  return Record(words);
}

size_t Record::forEachIn(std::span<shared::Word> chunk, const std::function<void(Record)>& visit) {
  if (chunk.front() != kChunkMagic) throw shared::damageIn("");
  size_t used = 1;
  while (used < chunk.size()) {
    const uint64_t word = chunk[used];
    if (word == 0) break;
    const size_t size = static_cast<uint32_t>(word);
    if (word != sizeWord(size) || size < kValues || size > chunk.size() - used)
      throw shared::damageIn("");
    visit(Record(chunk.subspan(used, size)));
    used += size;
  }
  return used;
}

Cell& Record::state() const { return reinterpret_cast<Cell&>(words_[kState]); }

void Record::fill(const Contents& contents) const {
  const auto& [kind, text, values, unused] = contents;
  const uint64_t form =
      uint64_t{static_cast<uint8_t>(kind)} << 32 | values.size() << 16 | text.size();
  // Released, so that a reader who sees any of this also sees that the last use has ended.
  words_[kForm].store(form, std::memory_order_release);
  words_[kChecksum].store(os::hashOf(text) ^ form, std::memory_order_release);
  size_t at = kValues;
  for (const double value : values)
    words_[at++].store(std::bit_cast<uint64_t>(value), std::memory_order_release);
  for (size_t start = 0; start < text.size(); start += sizeof(uint64_t)) {
    uint64_t word = 0;
    std::memcpy(&word, &text[start], std::min(sizeof word, text.size() - start));
    words_[at++].store(word, std::memory_order_release);
  }
  beginUse(state());
}

void Record::takeValuesOf(Record original) const {
  for (size_t at = kValues; at < size(); ++at) words_[at] = original.words_[at].load();
}

// False if it makes no sense.
bool Record::copyTo(Contents& contents) const {
  const uint64_t form = words_[kForm].load(std::memory_order_acquire);
  const size_t length = static_cast<uint16_t>(form);
  const size_t count = static_cast<uint16_t>(form >> 16);
  if (form >> 32 > static_cast<uint8_t>(Kind::kGauge) ||
      kValues + count + wordsForText(length) > size())
    return false;
  contents.kind = static_cast<Kind>(form >> 32);
  contents.values.resize(count);
  contents.text.resize(wordsForText(length) * sizeof(uint64_t));
  size_t at = kValues;
  for (double& value : contents.values)
    value = std::bit_cast<double>(words_[at++].load(std::memory_order_acquire));
  for (size_t start = 0; start < length; start += sizeof(uint64_t)) {
    const uint64_t word = words_[at++].load(std::memory_order_acquire);
    std::memcpy(&contents.text[start], &word, sizeof word);
  }
  contents.text.resize(length);
  return (os::hashOf(contents.text) ^ form) == words_[kChecksum].load(std::memory_order_acquire) &&
         std::ranges::none_of(contents.values, [](double value) { return std::isnan(value); });
}

bool Record::read(Contents& contents) const {
  while (true) {
    contents.state = state();
    if (!(std::abs(contents.state) < kHighestState)) throw shared::damageIn("");
    if (!isInUse(contents.state)) return false;
    const bool isSound = copyTo(contents);
    if (state() != contents.state) continue;
    if (!isSound) throw shared::damageIn("");
    return true;
  }
}

}  // namespace keelson::metrics
