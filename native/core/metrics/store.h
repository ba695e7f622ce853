#pragma once

#include <cstdint>
#include <memory>
#include <mutex>
#include <vector>

#include "core/metrics/cell_table.h"
#include "core/metrics/registry.h"
#include "core/metrics/repository.h"
#include "core/metrics/update_log.h"
#include "core/shared/chore.h"
#include "core/wait_table.h"

namespace keelson::metrics {

// What the threads of one metrics manager share. Its lock is held only by native code, which no
// termination interrupts, and never while JavaScript runs.
class Store {
 public:
  struct Parts {
    Registry& registry;
    Repository& repository;
    CellTable& cells;
  };

  // `settings` is a text for the threads that join. Without a `cluster`, no other process has a
  // part.
  static std::shared_ptr<Store> create(uint32_t capacity, double now, std::string settings,
                                       std::unique_ptr<Cluster> cluster);
  // Null once nothing holds the store.
  static std::shared_ptr<Store> find(int32_t serial);

  // Keeps `word` equal to the serial of the process's default store, or 0.
  static void addDefaultMirror(Word& word);
  static void removeDefaultMirror(Word& word);
  // False if there already is one.
  static bool makeDefault(std::shared_ptr<Store> store);

  Store(const Store&) = delete;
  Store& operator=(const Store&) = delete;
  ~Store();

  // Unique in the process, and above 0.
  [[nodiscard]] int32_t serial() const { return serial_; }
  [[nodiscard]] const std::string& settings() const { return settings_; }

  // Disables every category for good, and stops being the default. For a thread that is attached.
  void close();

  void attach(Writer& writer);
  // Both keep what the writer has recorded, and are for its own thread.
  void detach(Writer& writer);
  void rewind(Writer& writer);

  // Runs `action(parts)` under the lock. Its result must not refer to them.
  template <typename Action>
  auto locked(Action action) {
    const std::scoped_lock lock(mutex_);
    return action(Parts{.registry = registry_, .repository = repository_, .cells = cells_});
  }

  // The same, once every update that any thread has logged is in the repository.
  template <typename Action>
  auto upToDate(Action action) {
    return locked([&](Parts parts) {
      for (Writer* const writer : writers_) repository_.absorb(writer->log);
      return action(parts);
    });
  }

 private:
  Store(int32_t serial, uint32_t capacity, double now, std::string settings,
        std::unique_ptr<Cluster> cluster)
      : serial_(serial),
        settings_(std::move(settings)),
        registry_(capacity),
        repository_(registry_, now),
        cells_(registry_, repository_, std::move(cluster)) {
    if (cells_.cluster() != nullptr) tending_.emplace([this] { tend(); });
  }

  void tend();

  int32_t serial_;
  std::string settings_;
  std::mutex mutex_;
  Registry registry_;
  Repository repository_;
  CellTable cells_;
  std::vector<Writer*> writers_;
  std::optional<shared::Chore> tending_;  // Last, so that it ends first.
};

}  // namespace keelson::metrics
