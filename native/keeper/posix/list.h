#pragma once

#include <cstddef>
#include <cstdlib>
#include <type_traits>

namespace keelson::keeper {

// A growing array. std::vector needs the C++ runtime, whose loading would cost the keeper more time
// and memory than all that it does.
template <typename Item>
  requires std::is_trivially_copyable_v<Item>
class List {
 public:
  List() = default;
  List(const List&) = delete;
  List& operator=(const List&) = delete;
  ~List() { std::free(items_); }

  // Without memory the item is left out. The keeper's next look finds it again.
  void add(const Item& item) {
    if (size_ == capacity_) {
      const size_t capacity = (capacity_ * 2) + 64;
      void* const larger = std::realloc(items_, capacity * sizeof(Item));
      if (larger == nullptr) return;
      items_ = static_cast<Item*>(larger);
      capacity_ = capacity;
    }
    items_[size_++] = item;
  }

  void eraseFrom(const Item* first) { size_ = static_cast<size_t>(first - items_); }

  [[nodiscard]] size_t size() const { return size_; }
  [[nodiscard]] Item* begin() const { return items_; }
  [[nodiscard]] Item* end() const { return items_ + size_; }
  Item& operator[](size_t index) const { return items_[index]; }

 private:
  Item* items_ = nullptr;
  size_t size_ = 0;
  size_t capacity_ = 0;
};

}  // namespace keelson::keeper
