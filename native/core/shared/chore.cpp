#include "core/shared/chore.h"

#include <chrono>
#include <mutex>
#include <thread>

namespace keelson::shared {
namespace {

constexpr std::chrono::milliseconds kChoreInterval{500};

struct AllChores {
  static AllChores& get() {
    static AllChores& all = *new AllChores;  // Never destroyed: the thread runs during exit.
    return all;
  }

  // False, and the thread is to end, once there is none.
  bool doEach() {
    const std::scoped_lock lock(mutex);
    for (const std::function<void()>& work : works) {
      try {
        work();
      } catch (const std::exception&) {  // NOLINT(bugprone-empty-catch): see the declaration.
      }
    }
    hasThread = !works.empty();
    return hasThread;
  }

  std::mutex mutex;
  std::list<std::function<void()>> works;
  bool hasThread = false;
};

}  // namespace

Chore::Chore(std::function<void()> work) {
  AllChores& all = AllChores::get();
  const std::scoped_lock lock(all.mutex);
  if (!all.hasThread) {
    std::thread([] {
      do {
        std::this_thread::sleep_for(kChoreInterval);
      } while (AllChores::get().doEach());
    }).detach();
    all.hasThread = true;
  }
  entry_ = all.works.insert(all.works.end(), std::move(work));
}

Chore::~Chore() {
  AllChores& all = AllChores::get();
  const std::scoped_lock lock(all.mutex);
  all.works.erase(entry_);
}

}  // namespace keelson::shared
