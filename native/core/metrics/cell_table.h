// Each thread has a few cells for each collector that it writes to, which JavaScript uses without a
// call. The first is their state, by which the thread learns that it must bind again. In a shared
// manager they are a record of the process's file, and hold the totals that other processes read.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "core/metrics/registry.h"
#include "core/metrics/repository.h"
#include "core/metrics/shared/cluster.h"

namespace keelson::metrics {

struct Cells {
  Cell* state = nullptr;
  uint32_t page = 0;  // A writer's own page, or else a chunk of the file.
  uint32_t index = 0;
  std::optional<SlotFile::Placed> placed{};
};

// One thread.
struct Writer {
  explicit Writer(std::span<Cell> logCells) : log(logCells) {}

  // Memory for a manager that is not shared.
  void addPage(std::span<Cell> page);

  UpdateLog log;
  std::function<void()> onLosses = [] {};  // Any thread may call it.
  uint32_t pageCount = 0;
  // Taken from it by some other thread, perhaps in the middle of an update. Only it may use them
  // again.
  std::vector<Cells> spare;
};

// All members are called under the store's lock.
class CellTable {
 public:
  struct Request {
    uint32_t metric;
    std::string labels;
    Role role;
    double previousKey;
    size_t mostInMetric;   // 0 for the overflow series, which may exceed every limit.
    bool isTimed = false;  // A gauge whose every change needs the time, and so a call.
  };

  enum class Outcome : uint8_t {
    kBound,
    kClosed,
    kNeedsPage,
    kMetricIsFull,
    kTooManySeries,
    kTooManyCollectors
  };

  struct Binding {
    Outcome outcome = Outcome::kBound;
    double key = -1;
    Cells cells{};
    double state = 0;
    bool isEnabled = false;
    bool isDirect = false;  // A gauge needs no call to put its changes in order.
  };

  CellTable(Registry& registry, Repository& repository, std::unique_ptr<Cluster> cluster)
      : registry_(registry), repository_(repository), cluster_(std::move(cluster)) {}

  // Null unless the manager is shared.
  Cluster* cluster() { return cluster_.get(); }

  // Adds the series and the collector if need be. For a gauge, all logs must have been absorbed.
  Binding bind(Writer& writer, const Request& request);
  void unbind(Writer& writer);

  // Makes the threads bind again: those that write to one category, or to any.
  void renew(std::optional<uint32_t> category);
  // After the registry has been closed. The cluster is left once `isQuiet`: no other thread can be
  // in an update.
  void close(bool isQuiet);

  // Moves what counters have counted into the repository.
  void drain();
  // After a gauge's level has been changed in the repository.
  void shareLevel(const Writer& writer, uint32_t collector);
  // After one of the metric's attributes has been changed.
  void followAttributes(uint32_t metric);

  // One series or all of the metric's, in all processes. False if there was none.
  bool remove(uint32_t metric, const std::optional<std::string>& labels);
  // Drops the series that other processes have removed.
  void followRemovals();
  // See Cluster::tend.
  void tend();

 private:
  struct Entry {
    Writer* writer;  // In a shared manager, null once the thread has ended.
    Cells cells;
    bool isCounter;
    double drainedCount = 0;
    double drainedTotal = 0;
    // The record in a removed file, to which the thread may have made one more update.
    std::optional<Record> former{};
  };

  [[nodiscard]] std::string keyOf(uint32_t metric) const;
  [[nodiscard]] std::string textOf(uint32_t collector) const;
  [[nodiscard]] bool isGauge(uint32_t collector) const;
  [[nodiscard]] bool wasRemoved(uint32_t series) const;
  [[nodiscard]] bool hasOverflowSeries(uint32_t metric) const;
  std::optional<Outcome> admit(const Request& request);
  Entry* findEntry(uint32_t collector, const Writer* writer);
  Entry& addEntry(Writer& writer, uint32_t collector, Role role);
  Cells takeRecord(uint32_t collector);
  [[nodiscard]] Cells cellsOf(SlotFile::Placed placed) const;
  void shareDescription(uint32_t metric);
  void recycleSpare(Writer& writer);
  static void leaveFormer(Entry& entry);
  void drain(uint32_t collector, Entry& entry);
  void renewAllOf(uint32_t collector);
  void removeHere(uint32_t series);

  Registry& registry_;
  Repository& repository_;
  std::unique_ptr<Cluster> cluster_;
  std::vector<std::vector<Entry>> entries_;    // By collector.
  std::vector<bool> isDescribed_;              // By metric.
  std::optional<std::string> overflowLabels_;  // The same for all metrics.
  double lastStamp_ = 0;
};

}  // namespace keelson::metrics
