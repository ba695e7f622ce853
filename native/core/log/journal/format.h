// The bytes of a journal, as docs/log/journal.md describes them. Nothing here makes a system call.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "os/status.h"

namespace keelson::log {

// The header is there twice, so that a kill in the middle of an update leaves one whole.
constexpr std::array<size_t, 2> kHeaderOffsets{0, 2048};
constexpr size_t kQueueEndOffset = 4032;
constexpr size_t kBufferBeginOffset = 4040;
constexpr size_t kBufferEndOffset = 4048;
constexpr size_t kRingsOffset = 4096;

constexpr size_t kLargestRing = size_t{1} << 24;
constexpr size_t kLargestJournal = kRingsOffset + (2 * kLargestRing);

// Everything before `position` is in the log. What follows belongs at `offset` of the file.
struct Checkpoint {
  uint64_t position = 0;
  uint64_t offset = 0;
  os::FileId file;
  std::string name;  // In the journal's directory.
  bool operator==(const Checkpoint&) const = default;
};

struct JournalHeader {
  uint32_t queueSize = uint32_t{1} << 21;
  uint32_t bufferSize = uint32_t{1} << 20;
  uint32_t processId = 0;
  int64_t createdMs = 0;
  uint64_t revision = 0;
  Checkpoint checkpoint{};

  [[nodiscard]] size_t journalSize() const { return kRingsOffset + queueSize + bufferSize; }
};

std::string encodeHeader(const JournalHeader& header);

struct JournalRecord {
  uint64_t position;
  std::string text;
};

struct JournalContents {
  std::optional<JournalHeader> header;  // Empty if it was never written, or is lost.
  std::vector<JournalRecord> queue;     // From the checkpoint on.
  std::vector<JournalRecord> buffer;    // Oldest first.
  std::vector<std::string> damage;
};

// Whether a later release wrote the journal. It needs only the first page.
bool hasNewerFormat(std::span<const std::byte> bytes);

// Takes any bytes at all, and yields the records that are sound.
JournalContents readJournal(std::span<const std::byte> bytes);

}  // namespace keelson::log
