#pragma once

#include <map>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "core/metrics/shared/record.h"

namespace keelson::metrics {

// The file that this process writes its metrics to. It takes over the totals of the process that
// had the slot before, in place, so that nothing is ever merged and restarts take no room.
//
// A series' text is its metric's key, a tab and its labels. A description's is the key, a tab and
// more.
class SlotFile {
 public:
  struct Placed {
    Record record;
    uint32_t chunk;  // The chunks of each copy of the file have numbers of their own.
  };

  // `chunkCount` is the word by which readers know how much of the file is ready.
  SlotFile(std::string path, shared::Word& chunkCount);
  SlotFile(const SlotFile&) = delete;
  SlotFile& operator=(const SlotFile&) = delete;
  ~SlotFile();

  // An inherited record with this text, or else a new one with these contents.
  Placed take(const Record::Contents& contents);
  // Its use has ended, and no thread can still be writing to it.
  void recycle(Placed placed);
  // Recycles the inherited ones that some process has removed since.
  void sweep();

  // Whether the file has been removed or replaced.
  [[nodiscard]] bool hasLostItsName() const;
  // Goes on in a copy at `path`. The old chunks stay in memory, for threads that are in an update.
  void moveTo(std::string path, shared::Word& chunkCount);
  // Where a record is in the latest copy.
  [[nodiscard]] Placed follow(Placed placed) const;

  void describe(const std::string& key, const Record::Contents& description);

  // The series of earlier processes that this one has not taken up: of one metric, or of all.
  [[nodiscard]] size_t countInherited(const std::string& key) const;
  [[nodiscard]] size_t countInherited() const { return dormant_.size(); }
  [[nodiscard]] bool hasInherited(const std::string& text) const { return dormant_.contains(text); }

  [[nodiscard]] std::shared_ptr<os::Mapping> chunk(uint32_t number) const {
    return chunks_.at(number);
  }

 private:
  void inherit(Placed placed);
  void endDormancy(const std::string& text);
  Placed allocate(size_t words);
  [[nodiscard]] size_t chunksInFile() const { return chunks_.size() - copies_.size(); }

  std::string path_;
  os::File file_;
  shared::Word* chunkCount_;
  std::vector<std::shared_ptr<os::Mapping>> chunks_;
  std::vector<uint32_t> copies_;  // For each chunk of an earlier file, the number of its copy.
  size_t usedInLast_ = Record::kChunkWords;
  std::multimap<size_t, Placed> unused_;  // By size.
  // A series has a record for each thread and collector that wrote to it.
  std::multimap<std::string, Placed> inherited_;
  std::set<std::string> dormant_;  // The inherited series that have not been taken up.
  std::map<std::string, size_t> dormantByKey_;
  std::map<std::string, Placed> descriptions_;
};

}  // namespace keelson::metrics
