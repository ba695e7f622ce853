#include "core/log/files/restoration.h"

#include <algorithm>
#include <functional>
#include <span>

#include "core/log/file_io.h"
#include "core/log/files/calendar.h"
#include "core/log/files/journal_names.h"
#include "core/log/journal/format.h"
#include "core/paths.h"

namespace keelson::log {
namespace {

constexpr size_t kRecordBuffersKept = 16;

using Records = std::span<const JournalRecord>;

std::string join(Records records, std::string_view separator = {}) {
  std::string text;
  for (const JournalRecord& record : records) text.append(record.text).append(separator);
  return text;
}

// A name that was read from a file can only ever be one of this log's.
std::string logPathOf(const std::string& stem, const JournalHeader& header,
                      const std::string& name) {
  const FilePattern pattern(stem, header.processId);
  return pattern.matchesLog(name) ? siblingOf(stem, name) : pattern.pathAt(header.createdMs);
}

// Where the file that was being written is now: rotation may have renamed it.
std::string locate(const std::string& path, os::FileId id) {
  if (os::isFileWithId(path, id, os::Links::kFollow)) return path;
  const std::string real = resolveLinks(path);
  for (const std::string& name : namesBeside(real)) {
    if (os::isFileWithId(siblingOf(real, name), id, os::Links::kKeep)) return siblingOf(real, name);
  }
  return path;
}

struct Overlap {
  size_t records = 0;
  std::string_view missingEnd;  // Of the next record, if the file ends in the middle of it.
};

// How far the dying process got past its checkpoint.
Overlap findOverlap(const std::string& path, uint64_t offset, Records records) {
  const std::optional<os::Status> status = os::findStatus(path, os::Links::kFollow);
  if (!status || status->size <= offset) return {};
  const std::string found = readAt(os::open(path, os::OpenPolicy::kOpen, os::IoPolicy::kReadOnly),
                                   offset, join(records).size());
  std::string_view rest = found;
  Overlap overlap;
  for (const JournalRecord& record : records) {
    if (!rest.starts_with(record.text)) {
      if (!rest.empty() && record.text.starts_with(rest)) {
        overlap.missingEnd = std::string_view(record.text).substr(rest.size());
      }
      break;
    }
    rest.remove_prefix(record.text.size());
    ++overlap.records;
  }
  return overlap;
}

void saveCheckpoint(const os::File& journal, JournalHeader header, Checkpoint checkpoint) {
  header.checkpoint = std::move(checkpoint);
  ++header.revision;
  const std::string encoded = encodeHeader(header);
  for (const size_t offset : kHeaderOffsets) writeAt(journal, offset, encoded);
}

void appendForGood(const os::File& log, std::string_view text) {
  writeText(log, text);
  os::flush(log.fd());
}

void appendMissing(const DeadJournal& journal, const JournalHeader& header, Records missing,
                   Turns& turns) {
  Handover& handover = turns.handover();
  const std::string& current = turns.currentName();
  const std::string path =
      logPathOf(journal.stem, header, current.empty() ? header.checkpoint.name : current);
  const auto mode =
      handover.mode == Handover::kNoMode ? std::nullopt : std::optional(handover.mode);
  const os::File log = current.empty() ? openLog(path, mode) : openLogAfterRotator(path, mode);
  if (endsInsideLine(log, os::status(log.fd()).size)) writeText(log, "\n");
  const os::Status status = os::status(log.fd());
  saveCheckpoint(journal.file, header,
                 {.position = missing.front().position,
                  .offset = status.size,
                  .file = status.id,
                  .name = leafOf(path)});
  const std::string text = join(missing);
  handover.appender = journal.slot;
  handover.appendBegin = status.size;
  handover.appendEnd = status.size + text.size();
  turns.save();
  appendForGood(log, text);
}

// Returns how many of `records` the log lacked, in whole or in part.
uint64_t restoreQueue(const DeadJournal& journal, const JournalHeader& header, Records records,
                      Turns& turns) {
  const Checkpoint& checkpoint = header.checkpoint;
  std::string written;
  Overlap overlap;
  if (journal.mayOverlap) {
    written = locate(logPathOf(journal.stem, header, checkpoint.name), checkpoint.file);
    overlap = findOverlap(written, checkpoint.offset, records);
  }
  Records missing = records.subspan(overlap.records);
  if (!overlap.missingEnd.empty()) {
    appendForGood(openLog(written, std::nullopt), overlap.missingEnd);
    missing = missing.subspan(1);
  }
  if (!missing.empty()) appendMissing(journal, header, missing, turns);
  return records.size() - overlap.records;
}

// Under a name that depends on the journal alone, so that doing it twice makes one file.
std::string saveRecordBuffer(const DeadJournal& journal, const JournalHeader& header,
                             Records records) {
  const std::string prefix = journal.stem + ".crash-";
  const auto milliseconds = static_cast<uint64_t>(header.createdMs) % 1000;
  std::string path =
      prefix + stampOf(header.createdMs) + '_' + std::to_string(1000 + milliseconds).substr(1);
  const size_t shortest = leafOf(path).size();
  if (journal.slot > 1) path += '_' + std::to_string(journal.slot);
  removeIfPresent(path);
  appendForGood(os::open(path, os::OpenPolicy::kCreatePrivate, os::IoPolicy::kWriteOnly),
                join(records, "\n"));

  const std::string start = leafOf(prefix);
  std::vector<std::string> others = namesBeside(path);
  std::erase_if(others, [&](const std::string& name) {
    return name == leafOf(path) || name.size() < shortest || !name.starts_with(start) ||
           name.find_first_not_of("0123456789_", start.size()) != std::string::npos;
  });
  std::ranges::sort(others, std::greater());
  for (size_t at = kRecordBuffersKept - 1; at < others.size(); ++at) {
    removeIfPresent(siblingOf(path, others[at]));
  }
  return path;
}

std::string setAside(const std::string& journal) {
  for (uint32_t number = 1;; ++number) {
    std::string path = journal + ".damaged-" + std::to_string(number);
    if (renameIfFree(journal, path)) return path;
  }
}

}  // namespace

Recovery restore(const DeadJournal& journal, Turns& turns) {
  const std::string bytes = readAt(
      journal.file, 0, std::min<uint64_t>(os::status(journal.file.fd()).size, kLargestJournal));
  JournalContents contents = readJournal(std::as_bytes(std::span(bytes)));
  Recovery recovery;
  recovery.journal = journalPath(journal.stem, journal.slot);
  recovery.damage = std::move(contents.damage);
  if (const std::optional<JournalHeader>& header = contents.header) {
    if (!contents.queue.empty()) {
      recovery.restored = restoreQueue(journal, *header, contents.queue, turns);
    }
    if (!contents.buffer.empty()) {
      recovery.recordBufferFile = saveRecordBuffer(journal, *header, contents.buffer);
    }
  }
  for (JournalRecord& record : contents.buffer) {
    recovery.recordBuffer.push_back(std::move(record.text));
  }
  if (recovery.damage.empty()) {
    os::removeFile(recovery.journal);
  } else {
    recovery.setAsideAs = setAside(recovery.journal);
  }
  // Only now, or others could append before a second restoration had compared the log.
  if (turns.handover().appender == journal.slot) turns.handover().appendEnd = 0;
  turns.save();
  return recovery;
}

}  // namespace keelson::log
