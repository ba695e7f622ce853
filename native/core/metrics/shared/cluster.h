#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "core/metrics/shared/slot_file.h"

namespace keelson::metrics {

// This process's part in the metrics of one name. Nothing here waits for another process.
class Cluster {
 public:
  // `texts` has a line for each entry. `numbers` starts with the founding's time of day, and then
  // has for each entry its Record::Kind, the id of its process, a count of values, and the values.
  // Descriptions come once, and those of living processes first. Totals are added up, and a gauge
  // comes once for each living process.
  struct Reading {
    std::string texts;
    std::vector<double> numbers;
  };

  // `folder` ends in a separator.
  Cluster(std::string folder, uint32_t processId);

  SlotFile& ownFile() { return *ownFile_; }

  // Throws ESTALE for the moment that other processes need to make their removed files again.
  Reading read();

  // To be called regularly. If this process's file has been removed, it calls `beforeMove` and goes
  // on in a copy, in a new group if need be. Returns whether it has.
  bool tend(const std::function<void()>& beforeMove);
  // What other programs have cost these metrics since the last call, in words.
  std::vector<std::string> takeLosses() { return std::exchange(losses_, {}); }
  [[nodiscard]] bool hasLosses() const { return !losses_.empty(); }

  // Removes the series whose texts `isMeant` accepts from every process's file. False if there was
  // none.
  bool remove(const std::function<bool(std::string_view)>& isMeant);
  // Whether any process has removed a series since the last call.
  bool takeRemovals();

 private:
  struct Slot {
    shared::Word chunkCount;
    shared::Word processId;
  };

  using Visitor = std::function<void(Record, const Record::Contents&)>;

  // A group, and the slot that this process has in it.
  struct Membership {
    explicit Membership(const std::string& folder);

    [[nodiscard]] std::span<Slot> slots() const;
    [[nodiscard]] std::string pathOf(uint32_t slot) const;
    // Takes the lowest free slot for which `prepare` returns true.
    void takeSlot(uint32_t processId, const std::function<bool()>& prepare);

    shared::Group group;
    uint64_t founding;
    uint64_t removalsSeen;
    uint32_t own = 0;
  };

  [[nodiscard]] std::span<Slot> slots() const { return member_.slots(); }
  void inheritOwnSlot();
  void forget(uint32_t slot);
  bool tryForget(uint32_t slot);
  void check();
  bool isAlive(uint32_t slot);
  void forEachRecord(uint32_t slot, const Visitor& visit);
  void forEachInFile(uint32_t slot, const Visitor& visit);

  std::string folder_;
  uint32_t processId_;
  Membership member_;
  std::unique_ptr<SlotFile> ownFile_;
  std::map<uint32_t, double> missingSince_;  // For the slots of living processes.
  std::vector<std::string> losses_;
};

}  // namespace keelson::metrics
