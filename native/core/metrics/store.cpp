#include "core/metrics/store.h"

#include <algorithm>
#include <atomic>
#include <map>

namespace keelson::metrics {
namespace {

// No store may be destroyed while `mutex` is held.
struct AllStores {
  static AllStores& get() {
    static AllStores& stores = *new AllStores;  // Never destroyed: workers run during exit.
    return stores;
  }

  void updateMirrors() const {
    for (Word* const mirror : mirrors) *mirror = theDefault ? theDefault->serial() : 0;
  }

  std::atomic<int32_t> lastSerial = 0;
  std::mutex mutex;
  std::map<int32_t, std::weak_ptr<Store>> bySerial;
  std::shared_ptr<Store> theDefault;
  std::vector<Word*> mirrors;
};

}  // namespace

std::shared_ptr<Store> Store::create(uint32_t capacity, double now, std::string settings,
                                     std::unique_ptr<Cluster> cluster) {
  AllStores& all = AllStores::get();
  std::shared_ptr<Store> store(
      new Store(++all.lastSerial, capacity, now, std::move(settings), std::move(cluster)));
  const std::scoped_lock lock(all.mutex);
  all.bySerial.emplace(store->serial_, store);
  return store;
}

Store::~Store() {
  AllStores& all = AllStores::get();
  const std::scoped_lock lock(all.mutex);
  all.bySerial.erase(serial_);
}

std::shared_ptr<Store> Store::find(int32_t serial) {
  AllStores& all = AllStores::get();
  const std::scoped_lock lock(all.mutex);
  const auto found = all.bySerial.find(serial);
  return found == all.bySerial.end() ? nullptr : found->second.lock();
}

void Store::addDefaultMirror(Word& word) {
  AllStores& all = AllStores::get();
  const std::scoped_lock lock(all.mutex);
  all.mirrors.push_back(&word);
  all.updateMirrors();
}

void Store::removeDefaultMirror(Word& word) {
  AllStores& all = AllStores::get();
  const std::scoped_lock lock(all.mutex);
  all.mirrors.erase(std::ranges::find(all.mirrors, &word));
}

bool Store::makeDefault(std::shared_ptr<Store> store) {
  AllStores& all = AllStores::get();
  const std::scoped_lock lock(all.mutex);
  if (all.theDefault) return false;
  all.theDefault = std::move(store);
  all.updateMirrors();
  return true;
}

void Store::close() {
  upToDate([this](Parts) {
    registry_.close();
    cells_.close(writers_.size() == 1);
  });
  AllStores& all = AllStores::get();
  const std::scoped_lock lock(all.mutex);
  if (all.theDefault.get() != this) return;
  all.theDefault.reset();  // Not the last reference: the caller has one.
  all.updateMirrors();
}

void Store::tend() {
  const std::scoped_lock lock(mutex_);
  cells_.tend();
  const Cluster* const cluster = cells_.cluster();
  if (cluster != nullptr && cluster->hasLosses() && !writers_.empty()) writers_.front()->onLosses();
}

void Store::attach(Writer& writer) {
  const std::scoped_lock lock(mutex_);
  writers_.push_back(&writer);
}

void Store::detach(Writer& writer) {
  const std::scoped_lock lock(mutex_);
  repository_.absorb(writer.log);
  cells_.unbind(writer);
  repository_.disown(writer.log);
  std::erase(writers_, &writer);
}

void Store::rewind(Writer& writer) {
  const std::scoped_lock lock(mutex_);
  repository_.absorb(writer.log);
  writer.log.rewind();
}

}  // namespace keelson::metrics
