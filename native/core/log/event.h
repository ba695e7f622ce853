#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "os/error.h"

namespace keelson::log {

// What became of one dead process's journal.
struct Recovery {
  std::string journal;
  uint64_t restored = 0;
  std::vector<std::string> damage;
  std::string setAsideAs;  // Of a damaged journal.
  std::vector<std::string> recordBuffer;
  std::string recordBufferFile;
  bool isNewer = false;  // Its format is a later release's, so it has been left as it is.
};

using Recoveries = std::vector<Recovery>;

// Something that happened out of any caller's sight.
struct Event {
  enum class Kind : uint8_t { kRotated, kRotationFailed, kFault, kDropped, kRecovered, kRelinked };

  static Event fault(os::Error error) { return {.kind = Kind::kFault, .error = std::move(error)}; }

  Kind kind;
  std::optional<os::Error> error = std::nullopt;
  std::optional<std::string> path = std::nullopt;  // Of the rotated file.
  uint64_t count = 0;                              // Of the dropped records.
  std::optional<Recovery> recovery = std::nullopt;
};

using Events = std::vector<Event>;

// Something that is tried again and again, and whose failure is news only the first time.
class Attempt {
 public:
  template <typename Operation>
  bool run(Events& events, Event::Kind kind, Operation operation) {
    try {
      operation();
      isFailing_ = false;
    } catch (const os::Error& error) {
      if (!isFailing_) events.push_back({.kind = kind, .error = error});
      isFailing_ = true;
    }
    return !isFailing_;
  }

  [[nodiscard]] bool isFailing() const { return isFailing_; }

 private:
  bool isFailing_ = false;
};

}  // namespace keelson::log
