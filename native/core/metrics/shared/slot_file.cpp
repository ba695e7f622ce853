#include "core/metrics/shared/slot_file.h"

#include <algorithm>
#include <utility>

#include "core/files/staging.h"
#include "os/status.h"

namespace keelson::metrics {
namespace {

std::string keyIn(const std::string& text) { return text.substr(0, text.rfind('\t')); }

std::shared_ptr<os::Mapping> mapChunk(const os::File& file, size_t number) {
  return os::Mapping::create(file.fd(), number * Record::kChunkBytes, Record::kChunkBytes,
                             os::MapAccess::kShared);
}

}  // namespace

SlotFile::SlotFile(std::string path, shared::Word& chunkCount)
    : path_(std::move(path)), file_(shared::openState(path_)), chunkCount_(&chunkCount) {
  const uint64_t count = chunkCount;
  if (os::status(file_.fd()).size / Record::kChunkBytes < count) throw shared::damageIn(path_);
  for (uint32_t number = 0; number < count; ++number) {
    chunks_.push_back(mapChunk(file_, number));
    try {
      usedInLast_ = Record::forEachIn(shared::wordsOf(*chunks_.back()), [&](Record record) {
        inherit({.record = record, .chunk = number});
      });
    } catch (const os::Error&) {
      throw shared::damageIn(path_);
    }
  }
  // A description goes with its metric's last series.
  for (const auto& [key, placed] : std::exchange(descriptions_, {})) {
    if (dormantByKey_.contains(key)) {
      descriptions_.emplace(key, placed);
    } else {
      recycle(placed);
    }
  }
}

// JavaScript may hold a chunk until it is collected, but must not hold the file.
SlotFile::~SlotFile() {
  for (const auto& chunk : chunks_) {
    try {
      if (chunk.use_count() > 1) chunk->retire();
    } catch (const os::Error&) {  // NOLINT(bugprone-empty-catch): it then goes with the chunk.
    }
  }
}

void SlotFile::inherit(Placed placed) {
  Record::Contents contents;
  if (!placed.record.read(contents) || contents.kind == Record::Kind::kGauge)
    return recycle(placed);
  const std::string key = keyIn(contents.text);
  if (contents.kind == Record::Kind::kDescription) {
    if (!descriptions_.emplace(key, placed).second) recycle(placed);
    return;
  }
  inherited_.emplace(contents.text, placed);
  if (dormant_.insert(contents.text).second) ++dormantByKey_[key];
}

void SlotFile::endDormancy(const std::string& text) {
  if (dormant_.erase(text) == 0) return;
  const auto count = dormantByKey_.find(keyIn(text));
  if (--count->second == 0) dormantByKey_.erase(count);
}

size_t SlotFile::countInherited(const std::string& key) const {
  const auto count = dormantByKey_.find(key);
  return count == dormantByKey_.end() ? 0 : count->second;
}

SlotFile::Placed SlotFile::take(const Record::Contents& contents) {
  endDormancy(contents.text);
  for (auto entry = inherited_.find(contents.text); entry != inherited_.end();
       entry = inherited_.find(contents.text)) {
    const Placed placed = entry->second;
    inherited_.erase(entry);
    if (placed.record.size() < Record::wordsFor(contents)) throw shared::damageIn(path_);
    if (renewState(placed.record.state())) return placed;
    recycle(placed);
  }
  const Placed placed = allocate(Record::wordsFor(contents));
  placed.record.fill(contents);
  if (chunks_[placed.chunk]->hasFaulted()) throw shared::damageIn(path_);
  return placed;
}

bool SlotFile::hasLostItsName() const {
  return !os::isFileWithId(path_, os::status(file_.fd()).id, os::Links::kKeep);
}

// Readers find the copy whole or not at all, and a failure changes nothing.
void SlotFile::moveTo(std::string path, shared::Word& chunkCount) {
  StagedPath staged(path);
  os::File file = shared::openState(staged.path());
  shared::reserveState(file, path, chunksInFile() * Record::kChunkBytes);
  std::vector<std::shared_ptr<os::Mapping>> copies;
  for (const auto& chunk : std::span(chunks_).last(chunksInFile())) {
    copies.push_back(mapChunk(file, copies.size()));
    std::ranges::transform(shared::wordsOf(*chunk), shared::wordsOf(*copies.back()).begin(),
                           [](const shared::Word& word) { return word.load(); });
  }
  staged.putInPlace(os::Overwrite::kAllow, Cancellation());
  for (auto& copy : copies) {
    copies_.push_back(static_cast<uint32_t>(chunks_.size()));
    chunks_.push_back(std::move(copy));
  }
  path_ = std::move(path);
  file_ = std::move(file);
  chunkCount_ = &chunkCount;
  chunkCount = chunksInFile();
  for (auto& [size, placed] : unused_) placed = follow(placed);
  for (auto& [text, placed] : inherited_) placed = follow(placed);
  for (auto& [key, placed] : descriptions_) placed = follow(placed);
}

SlotFile::Placed SlotFile::follow(Placed placed) const {
  while (placed.chunk < copies_.size()) {
    const uint32_t copy = copies_[placed.chunk];
    placed = {.record = placed.record.inCopy(shared::wordsOf(*chunks_[placed.chunk]),
                                             shared::wordsOf(*chunks_[copy])),
              .chunk = copy};
  }
  return placed;
}

void SlotFile::recycle(Placed placed) {
  placed = follow(placed);
  endUse(placed.record.state());
  unused_.emplace(placed.record.size(), placed);
}

void SlotFile::sweep() {
  for (auto entry = inherited_.begin(); entry != inherited_.end();) {
    const Placed placed = entry->second;
    if (isInUse(placed.record.state())) {
      ++entry;
    } else {
      if (inherited_.count(entry->first) == 1) endDormancy(entry->first);
      entry = inherited_.erase(entry);
      recycle(placed);
    }
  }
}

// The old one goes only once the new one is there.
void SlotFile::describe(const std::string& key, const Record::Contents& description) {
  const auto old = descriptions_.find(key);
  Record::Contents present;
  if (old != descriptions_.end() && old->second.record.read(present) &&
      present.text == description.text)
    return;
  const Placed placed = take(description);
  if (old != descriptions_.end()) recycle(old->second);
  descriptions_.insert_or_assign(key, placed);
}

SlotFile::Placed SlotFile::allocate(size_t words) {
  if (words >= Record::kChunkWords) throw os::Error(os::Errc::kEFBIG, "write", path_);
  const auto unused = unused_.lower_bound(words);
  if (unused != unused_.end() && unused->first <= 2 * words)
    return unused_.extract(unused).mapped();
  if (words > Record::kChunkWords - usedInLast_) {
    shared::reserveState(file_, path_, (chunksInFile() + 1) * Record::kChunkBytes);
    chunks_.push_back(mapChunk(file_, chunksInFile()));
    shared::wordsOf(*chunks_.back()).front() = Record::kChunkMagic;
    usedInLast_ = 1;
    *chunkCount_ = chunksInFile();
  }
  const Record record =
      Record::append(shared::wordsOf(*chunks_.back()).subspan(usedInLast_, words));
  usedInLast_ += words;
  return {.record = record, .chunk = static_cast<uint32_t>(chunks_.size() - 1)};
}

}  // namespace keelson::metrics
