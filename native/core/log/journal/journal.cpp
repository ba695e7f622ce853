#include "core/log/journal/journal.h"

#include <atomic>
#include <cstring>
#include <utility>

#include "core/log/file_io.h"

namespace keelson::log {
namespace {

// The death of a process loses no store that it has executed, so only the compiler's reordering
// could show a reader of the file a later one without an earlier.
void keepOrder() { std::atomic_signal_fence(std::memory_order_seq_cst); }

}  // namespace

Journal::Journal(JournalHeader header)
    : header_(std::move(header)), plainMemory_(new std::byte[header_.journalSize()]) {
  layOut({plainMemory_.get(), header_.journalSize()});
}

Journal::Journal(os::File file, std::string path, JournalHeader header)
    : header_(std::move(header)), file_(std::move(file)), path_(std::move(path)) {
  try {
    os::reserve(file_.fd(), header_.journalSize());
    // In one write, so that a kill leaves either a whole header or only zeros.
    const std::string encoded = encodeHeader(header_);
    std::string page(kRingsOffset, '\0');
    for (const size_t offset : kHeaderOffsets) page.replace(offset, encoded.size(), encoded);
    writeText(file_, page);
    mapping_ = os::Mapping::create(file_.fd(), 0, header_.journalSize(), os::MapAccess::kShared);
  } catch (const os::Error&) {
    discard();
    throw;
  }
  layOut(mapping_->bytes());
  setQueueEnd(0);  // So that no page fault comes between the first frame and its end.
}

void Journal::layOut(std::span<std::byte> bytes) {
  bytes_ = bytes;
  queue_ = bytes.subspan(kRingsOffset, header_.queueSize);
  buffer_ = bytes.subspan(kRingsOffset + header_.queueSize, header_.bufferSize);
}

void Journal::publish(size_t offset, uint64_t value) {
  keepOrder();
  *reinterpret_cast<volatile uint64_t*>(&bytes_[offset]) = value;
  keepOrder();
}

void Journal::setCheckpoint(Checkpoint checkpoint) {
  if (!isMapped() || checkpoint == header_.checkpoint) return;
  header_.checkpoint = std::move(checkpoint);
  ++header_.revision;
  const std::string encoded = encodeHeader(header_);
  for (const size_t offset : kHeaderOffsets) {
    std::memcpy(&bytes_[offset], encoded.data(), encoded.size());
    keepOrder();
  }
}

void Journal::flushToDisk() {
  if (isMapped() && !hasFaulted()) mapping_->sync(bytes_, true);
}

bool Journal::hasItsName() const noexcept {
  try {
    return isMapped() && os::isFileWithId(path_, os::status(file_.fd()).id, os::Links::kKeep);
  } catch (const std::exception&) {
    return false;
  }
}

void Journal::discard() {
  mapping_.reset();  // Windows does not remove a mapped file.
  const os::File claim = std::move(file_);
  // If someone has removed it, the name may be another process's journal by now.
  const std::optional<os::Status> named = os::findStatus(path_, os::Links::kKeep);
  if (named && named->id == os::status(claim.fd()).id) removeIfPresent(path_);
}

}  // namespace keelson::log
