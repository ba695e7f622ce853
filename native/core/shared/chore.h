#pragma once

#include <functional>
#include <list>

namespace keelson::shared {

// Something that is done twice a second, even while JavaScript is busy. One thread does the chores
// of the whole process. A chore that throws is simply done again the next time.
class Chore {
 public:
  explicit Chore(std::function<void()> work);
  Chore(const Chore&) = delete;
  Chore& operator=(const Chore&) = delete;
  // Waits if it is under way.
  ~Chore();

 private:
  std::list<std::function<void()>>::iterator entry_;
};

}  // namespace keelson::shared
