#include "core/log/journal/format.h"

#include <algorithm>
#include <bit>
#include <cstring>
#include <string_view>

#include "core/log/journal/frames.h"

namespace keelson::log {
namespace {

constexpr std::array<char, 8> kMagic{'K', 'E', 'E', 'L', 'J', 'R', 'N', 'L'};
constexpr uint32_t kVersion = 1;
constexpr size_t kLongestName = 1024;
constexpr uint64_t kLastPosition = uint64_t{1} << 62;
// Each false start costs a checksum of up to a whole ring.
constexpr size_t kMostFalseStarts = 1024;

// The log's name follows it.
struct StoredHeader {
  std::array<char, 8> magic;
  uint32_t version;
  uint32_t check;  // Of all that follows.
  uint32_t queueSize;
  uint32_t bufferSize;
  uint32_t processId;
  uint32_t nameLength;
  int64_t createdMs;
  uint64_t revision;
  uint64_t position;
  uint64_t offset;
  uint64_t device;
  uint64_t index;
};
static_assert(sizeof(StoredHeader) == 80);
constexpr size_t kCheckedFrom = offsetof(StoredHeader, queueSize);

template <typename Value>
Value load(std::span<const std::byte> bytes, size_t offset) {
  Value value{};
  std::memcpy(&value, &bytes[offset], sizeof value);
  return value;
}

bool isRingSize(size_t size) {
  return std::has_single_bit(size) && size >= 64 && size <= kLargestRing;
}
bool isPosition(uint64_t value) { return value % kFrameAlignment == 0 && value <= kLastPosition; }

// A copy whose only fault is its checksum was being updated, which is no damage.
std::optional<JournalHeader> decodeHeader(std::span<const std::byte> bytes,
                                          std::vector<std::string>& damage) {
  const auto stored = load<StoredHeader>(bytes, 0);
  if (stored.magic != kMagic) {
    damage.emplace_back("a copy of the header is overwritten");
    return std::nullopt;
  }
  if (stored.version != kVersion) {
    damage.push_back("a copy of the header has the unknown version " +
                     std::to_string(stored.version));
    return std::nullopt;
  }
  if (stored.nameLength > kLongestName) return std::nullopt;
  const std::string_view text(reinterpret_cast<const char*>(bytes.data()),
                              sizeof stored + stored.nameLength);
  if (checksum(0, text.substr(kCheckedFrom)) != stored.check || !isRingSize(stored.queueSize) ||
      !isRingSize(stored.bufferSize) || !isPosition(stored.position)) {
    return std::nullopt;
  }
  return JournalHeader{.queueSize = stored.queueSize,
                       .bufferSize = stored.bufferSize,
                       .processId = stored.processId,
                       .createdMs = stored.createdMs,
                       .revision = stored.revision,
                       .checkpoint = {.position = stored.position,
                                      .offset = stored.offset,
                                      .file = {.device = stored.device, .index = stored.index},
                                      .name = std::string(text.substr(sizeof stored))}};
}

std::optional<JournalHeader> newestHeader(std::span<const std::byte> bytes,
                                          std::vector<std::string>& damage) {
  std::optional<JournalHeader> newest;
  for (const size_t offset : kHeaderOffsets) {
    std::optional<JournalHeader> copy = decodeHeader(bytes.subspan(offset), damage);
    if (copy && (!newest || copy->revision > newest->revision)) newest = std::move(copy);
  }
  return newest;
}

// A kill can leave one whole frame past the end. More of them, or any past an end of 0, mean that
// the end itself has been set back.
bool goesOnPast(std::span<const std::byte> ring, uint64_t end) {
  std::string text;
  const std::optional<Frame> first = readFrame(ring, end, end + ring.size(), text);
  return first && (end == 0 || readFrame(ring, first->next, end + ring.size(), text));
}

std::vector<JournalRecord> readRing(std::span<const std::byte> ring, uint64_t begin, uint64_t end,
                                    const std::string& name, std::vector<std::string>& damage) {
  const bool hasBounds =
      isPosition(begin) && isPosition(end) && end - begin <= ring.size() && !goesOnPast(ring, end);
  if (!hasBounds) {
    damage.push_back("the bounds of the " + name + " are overwritten");
    if (!isPosition(begin)) return {};
    end = begin + ring.size();
  }
  std::vector<JournalRecord> records;
  uint64_t unreadable = end - begin;
  for (size_t falseStarts = 0; begin < end && falseStarts < kMostFalseStarts;) {
    std::string text;
    if (const std::optional<Frame> frame = readFrame(ring, begin, end, text)) {
      records.push_back({.position = begin, .text = std::move(text)});
      unreadable -= frame->next - begin;
      begin = frame->next;
    } else {
      begin = skipDamage(ring, begin, end);
      ++falseStarts;
    }
  }
  if (hasBounds && unreadable > 0) {
    damage.push_back(std::to_string(unreadable) + " bytes of the " + name + " are unreadable");
  }
  return records;
}

}  // namespace

std::string encodeHeader(const JournalHeader& header) {
  const Checkpoint& checkpoint = header.checkpoint;
  const std::string_view name = std::string_view(checkpoint.name).substr(0, kLongestName);
  const StoredHeader stored{.magic = kMagic,
                            .version = kVersion,
                            .check = 0,
                            .queueSize = header.queueSize,
                            .bufferSize = header.bufferSize,
                            .processId = header.processId,
                            .nameLength = static_cast<uint32_t>(name.size()),
                            .createdMs = header.createdMs,
                            .revision = header.revision,
                            .position = checkpoint.position,
                            .offset = checkpoint.offset,
                            .device = checkpoint.file.device,
                            .index = checkpoint.file.index};
  std::string text(reinterpret_cast<const char*>(&stored), sizeof stored);
  text += name;
  const uint32_t check = checksum(0, std::string_view(text).substr(kCheckedFrom));
  std::memcpy(&text[offsetof(StoredHeader, check)], &check, sizeof check);
  return text;
}

// One sound copy of the header shows that the version in the other is damage.
bool hasNewerFormat(std::span<const std::byte> bytes) {
  std::vector<std::string> damage;
  if (bytes.size() < offsetof(StoredHeader, check) ||
      load<std::array<char, 8>>(bytes, 0) != kMagic ||
      (bytes.size() >= kRingsOffset && newestHeader(bytes, damage))) {
    return false;
  }
  return load<uint32_t>(bytes, offsetof(StoredHeader, version)) > kVersion;
}

JournalContents readJournal(std::span<const std::byte> bytes) {
  JournalContents contents;
  std::vector<std::string>& damage = contents.damage;
  if (std::ranges::all_of(bytes, [](std::byte value) { return value == std::byte{0}; })) {
    return contents;
  }
  if (bytes.size() >= kRingsOffset) contents.header = newestHeader(bytes, damage);
  if (!contents.header) {
    damage.emplace_back("it has no usable header");
    return contents;
  }

  const JournalHeader& header = *contents.header;
  std::vector<std::byte> padded;
  if (bytes.size() < header.journalSize()) {
    damage.emplace_back("it is cut short");
    padded.assign(bytes.begin(), bytes.end());
    padded.resize(header.journalSize());
    bytes = padded;
  }
  contents.queue =
      readRing(bytes.subspan(kRingsOffset, header.queueSize), header.checkpoint.position,
               load<uint64_t>(bytes, kQueueEndOffset), "queue", damage);
  contents.buffer = readRing(bytes.subspan(kRingsOffset + header.queueSize, header.bufferSize),
                             load<uint64_t>(bytes, kBufferBeginOffset),
                             load<uint64_t>(bytes, kBufferEndOffset), "record buffer", damage);
  return contents;
}

}  // namespace keelson::log
