// The processes that have one name open, and the file that they share. docs/processes.md has the
// design.
#pragma once

#include <atomic>
#include <chrono>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "os/file.h"
#include "os/lock.h"
#include "os/mapping.h"
#include "os/meeting.h"
#include "os/status.h"

namespace keelson::shared {

using Word = std::atomic<uint64_t>;
static_assert(sizeof(Word) == sizeof(uint64_t) && Word::is_always_lock_free);

std::span<Word> wordsOf(const os::Mapping& mapping);

// Opens or creates a file for its owner alone.
os::File openState(const std::string& path);

// Takes the disk space for a file of `size`, so that a full disk is an error and not a later fault.
void reserveState(const os::File& file, const std::string& path, uint64_t size);

os::Error damageIn(const std::string& path);

// Milliseconds on a clock that all processes share, until the machine restarts.
double systemTime();

// Membership and claims are kernel locks, so they end with their process. For one thread at a time.
class Group {
 public:
  // Prepares the words, which are zeros unless an earlier group with the same settings has left
  // them.
  using Founding = std::function<void(std::span<Word>)>;

  // What a removal of the file needs. They are 0 at the founding.
  struct Notes {
    Word isLeft;    // A member has moved on to the file's successor.
    Word carried;   // What the members that have moved on have taken along.
    Word withheld;  // What counts against the object's total.
  };

  // How long the members of a removed file are waited for, in milliseconds.
  static constexpr double kLongestRejoin = 3000;

  // The first member founds the group afresh. A later one throws EEXIST for other `settings`,
  // ENOTSUP for another version and EIO for damage. The two folders above `path` are made private.
  Group(std::string path, std::string settings, size_t wordCount, const Founding& found);

  [[nodiscard]] std::span<Word> words() const;
  [[nodiscard]] Notes& notes() const;
  [[nodiscard]] const std::string& path() const { return path_; }
  [[nodiscard]] std::string folder() const;

  // A claim is a number that one member can hold, or several can share.
  bool tryClaim(uint32_t claim, os::LockKind kind = os::LockKind::kExclusive);
  void release(uint32_t claim);

  // Throws EIO for damage, or what has kept this member from the successor of a removed file.
  void check() const;

  // To be called regularly. Keeps cleaners away, and calls `rejoin` if the file is gone all the
  // same. That joins the successor, and must not have destroyed this group if it throws. Returns
  // whether it has rejoined.
  bool tend(const std::function<void()>& rejoin);

  [[nodiscard]] bool isRemoved() const;

  // Whether the members of a removed file are still on their way to this one.
  bool awaitsMembers();

 private:
  void join(const Founding& found);
  void keepFromCleaners();
  void foundAfresh(const Founding& found);
  std::optional<os::Error> examine();
  [[nodiscard]] size_t byteCount() const;

  std::string path_;
  std::string settings_;
  size_t wordCount_;
  os::File file_;
  os::FileId id_;
  std::unique_ptr<os::Mapping> mapping_;
  os::Presence presence_;
  double awaitsMembersUntil_ = 0;
  double lastMarkedAsUsed_ = systemTime();
  std::optional<os::Error> failureToRejoin_;
};

}  // namespace keelson::shared
