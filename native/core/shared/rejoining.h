#pragma once

#include <functional>
#include <memory>
#include <mutex>
#include <utility>

#include "core/shared/chore.h"

namespace keelson::shared {

// A member of a group that joins the name again when its file has been removed. `Object` has
// `group()` and `takeOver(removed)`.
template <typename Object>
class Rejoining {
 public:
  // The object, which is not replaced while this lasts.
  struct Use {
    Object* operator->() const { return object; }

    std::unique_lock<std::mutex> lock;
    Object* object;
  };

  // `onRejoined` is called on any thread.
  Rejoining(std::function<std::unique_ptr<Object>()> join, std::function<void()> onRejoined)
      : join_(std::move(join)), onRejoined_(std::move(onRejoined)) {}

  Use use() {
    std::unique_lock lock(mutex_);
    // The members that have left would look dead here, and their permits free.
    if (object_->group().notes().isLeft != 0) tend();
    return {.lock = std::move(lock), .object = object_.get()};
  }

 private:
  void tend() {
    std::unique_ptr<Object> next;
    const bool hasRejoined = object_->group().tend([&] {
      next = join_();
      next->takeOver(*object_);
    });
    if (!hasRejoined) return;
    object_ = std::move(next);
    onRejoined_();
  }

  std::function<std::unique_ptr<Object>()> join_;
  std::function<void()> onRejoined_;
  std::mutex mutex_;
  std::unique_ptr<Object> object_ = join_();
  Chore tending_{[this] {  // Last, so that it ends first.
    const std::scoped_lock lock(mutex_);
    tend();
  }};
};

}  // namespace keelson::shared
