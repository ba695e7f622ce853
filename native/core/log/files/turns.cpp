#include "core/log/files/turns.h"

#include <algorithm>
#include <array>
#include <cstring>
#include <thread>

#include "core/log/file_io.h"
#include "core/log/files/claims.h"
#include "core/log/journal/frames.h"

namespace keelson::log {
namespace {

using namespace std::chrono_literals;

constexpr std::array<char, 8> kTurnsMagic{'K', 'E', 'E', 'L', 'W', 'R', 'T', '1'};
constexpr size_t kLongestCurrentName = 1024;

// The name follows it. All of it lies in one page, so a kill cannot tear its write.
struct StoredHandover {
  std::array<char, 8> magic;
  uint32_t check;  // Of all that follows.
  uint32_t nameLength;
  Handover handover;
};

static_assert(sizeof(StoredHandover) == 80);

uint32_t checksumOfHandover(std::string_view text) {
  return checksum(0, text.substr(offsetof(StoredHandover, nameLength)));
}

}  // namespace

bool Turns::take(std::chrono::milliseconds patience, Events& events) {
  if (isHeld_ || tryTake(events)) return true;
  const auto deadline = std::chrono::steady_clock::now() + patience;
  for (auto pause = 20us; std::chrono::steady_clock::now() < deadline;) {
    std::this_thread::sleep_for(pause);
    if (tryTake(events)) return true;
    pause = std::min<std::chrono::microseconds>(pause * 2, 1ms);
  }
  return false;
}

bool Turns::hasLostItsFile() const { return file_ && !exists(path_); }

bool Turns::tryTake(Events& events) {
  try {
    while (file_ || open(events)) {
      const Claim claim = tryClaim(file_.fd());
      if (claim == Claim::kRefused) return false;
      // The last process to leave removes the file, and may have done so just now.
      if (!os::isFileWithId(path_, id_, os::Links::kKeep)) {
        file_.close();
        continue;
      }
      load();
      isEnforced_ = claim == Claim::kHeld;
      if (!isEnforced_) goWithout(os::Error(os::Errc::kENOLCK, "lock", path_), events);
      break;
    }
  } catch (const os::Error&) {
    file_ = os::File();
    throw;
  }
  isHeld_ = true;
  return true;
}

bool Turns::open(Events& events) {
  try {
    while (!file_) {
      const std::optional<os::Status> found = os::findStatus(path_, os::Links::kKeep);
      if (found && found->type != os::FileType::kFile)
        throw os::Error(os::Errc::kEPERM, "open", path_);
      try {
        // It is private, since whoever can lock it can hold up the log.
        file_ = os::open(path_, found ? os::OpenPolicy::kOpen : os::OpenPolicy::kCreatePrivate,
                         os::IoPolicy::kReadWrite);
      } catch (const os::Error& error) {
        if (error.code != (found ? os::Errc::kENOENT : os::Errc::kEEXIST)) throw;
      }
    }
  } catch (const os::Error& error) {
    using enum os::Errc;
    const bool isLasting = error.code == kEACCES || error.code == kEPERM || error.code == kEROFS ||
                           error.code == kENAMETOOLONG || isLackOfSpace(error);
    if (!isLasting) throw;
    isEnforced_ = false;
    goWithout(error, events);
    return false;
  }
  id_ = os::status(file_.fd()).id;
  return true;
}

void Turns::goWithout(os::Error cause, Events& events) {
  if (std::exchange(hasWarned_, true)) return;
  events.push_back(Event::fault(std::move(cause).because(
      "processes cannot take turns at this log; it is safe for one, but if several write it, "
      "records may be torn, repeated or lost in a rotation or a kill")));
}

void Turns::load() {
  std::array<char, sizeof(StoredHandover) + kLongestCurrentName> page;
  std::string_view text(page.data(),
                        os::readAt(file_.fd(), 0, std::as_writable_bytes(std::span(page))));
  StoredHandover stored{};
  if (text.size() >= sizeof stored) std::memcpy(&stored, page.data(), sizeof stored);
  text = text.substr(0, sizeof stored + stored.nameLength);
  const bool isSound = stored.magic == kTurnsMagic && checksumOfHandover(text) == stored.check;
  stored_ = isSound ? text : "";
  handover_ = isSound ? stored.handover : Handover();
  currentName_ = isSound ? text.substr(sizeof stored) : "";
}

void Turns::save() noexcept {
  try {
    if (!file_ || currentName_.size() > kLongestCurrentName) return;
    const StoredHandover stored{.magic = kTurnsMagic,
                                .check = 0,
                                .nameLength = static_cast<uint32_t>(currentName_.size()),
                                .handover = handover_};
    std::string text =
        std::string(reinterpret_cast<const char*>(&stored), sizeof stored) + currentName_;
    const uint32_t check = checksumOfHandover(text);
    std::memcpy(&text[offsetof(StoredHandover, check)], &check, sizeof check);
    if (text == stored_) return;
    writeAt(file_, 0, text);
    stored_ = std::move(text);
  } catch (const std::exception&) {  // NOLINT(bugprone-empty-catch): see the declaration.
  }
}

void Turns::give() noexcept {
  if (!std::exchange(isHeld_, false) || !file_) return;
  try {
    dropClaim(file_.fd());
  } catch (const std::exception&) {
    file_ = os::File();
  }
}

void Turns::leave() noexcept {
  give();
  file_ = os::File();
}

void Turns::removeFile() {
  const os::File held = std::move(file_);
  if (held) removeIfPresent(path_);
}

}  // namespace keelson::log
