#include "core/shared/group.h"

#include <array>
#include <cstring>
#include <thread>

#include "core/files/staging.h"
#include "core/paths.h"
#include "os/directory.h"
#include "os/hash.h"

namespace keelson::shared {
namespace {

constexpr uint64_t kMagic = 0x0052'4148'534C'454B;  // "KELSHAR"
constexpr uint64_t kVersion = 1;

// The first two fields are the same in every version.
struct Header {
  uint64_t magic;
  uint64_t version;
  uint64_t checksum;
  std::array<char, 208> settings;
  std::array<uint64_t, 3> notes;
};
static_assert(sizeof(Header) == 256 && sizeof(Header::notes) == sizeof(Group::Notes));

using Milliseconds = std::chrono::duration<double, std::milli>;

constexpr std::string_view kFolderVariable = "KEELSON_SHARED_DIR";
constexpr os::LockRange kMembership{.offset = 0, .length = 1};
constexpr int kMostRefusals = 20;
constexpr double kLongestJoin = 5000;
constexpr double kMarkingInterval = 3'600'000;

std::string folderOf(const std::string& path) { return path.substr(0, os::leafStart(path) - 1); }

os::LockRange rangeOf(uint32_t claim) { return {.offset = uint64_t{claim} + 1, .length = 1}; }

}  // namespace

std::span<Word> wordsOf(const os::Mapping& mapping) {
  return {reinterpret_cast<Word*>(mapping.bytes().data()), mapping.bytes().size() / sizeof(Word)};
}

os::File openState(const std::string& path) {
  constexpr uint32_t kPrivateAndSticky = 01600;  // Cleaners of /tmp leave a sticky file alone.
  os::File file;
  try {
    file = os::open(path, os::OpenPolicy::kOpenOrCreate, os::IoPolicy::kReadWrite);
  } catch (const os::Error& error) {
    throw os::withAdvice(error, path, kFolderVariable);
  }
  os::setMode(file.fd(), 0600);
  try {
    os::setMode(file.fd(), kPrivateAndSticky);
  } catch (const os::Error&) {  // NOLINT(bugprone-empty-catch): macOS refuses it.
  }
  return file;
}

void reserveState(const os::File& file, const std::string& path, uint64_t size) {
  try {
    os::reserve(file.fd(), size);
  } catch (const os::Error& error) {
    throw os::withAdvice(error, path, kFolderVariable);
  }
}

os::Error damageIn(const std::string& path) {
  return os::Error(os::Errc::kEIO, "read", path)
      .because(
          "the shared state is damaged; it starts afresh once all of its processes have ended");
}

double systemTime() {
  return Milliseconds(std::chrono::steady_clock::now().time_since_epoch()).count();
}

Group::Group(std::string path, std::string settings, size_t wordCount, const Founding& found)
    : path_(std::move(path)), settings_(std::move(settings)), wordCount_(wordCount) {
  if (settings_.size() >= sizeof(Header::settings))
    throw os::Error(os::Errc::kEINVAL, "open", path_);
  os::makePrivateFolder(folderOf(folder()), kFolderVariable);
  os::makePrivateFolder(folder(), kFolderVariable);
  file_ = openState(path_);
  id_ = os::status(file_.fd()).id;
  presence_ = os::Presence(path_, 2);
  presence_.show(id_.index);
  join(found);
  awaitsMembersUntil_ = systemTime() + kLongestRejoin;
}

void Group::join(const Founding& found) {
  const double start = systemTime();
  int refusals = 0;
  // The last attempt begins after the limit, since it may be this process that was suspended.
  for (bool isLate = false; !isLate;) {
    isLate = systemTime() - start >= kLongestJoin;
    if (os::tryLock(file_.fd(), kMembership, os::LockKind::kExclusive)) {
      // The members of a removed file keep the name open, so what others have left here counts.
      if (!presence_.hasOthers() || examine()) foundAfresh(found);
      if (os::tryLock(file_.fd(), kMembership, os::LockKind::kShared)) return;
    } else if (os::tryLock(file_.fd(), kMembership, os::LockKind::kShared)) {
      const std::optional<os::Error> problem = examine();
      if (!problem) return;
      // The founder may have been killed at its work, or the last member may just have left.
      mapping_.reset();
      os::unlock(file_.fd(), kMembership);
      if (++refusals == kMostRefusals) throw os::Error(*problem);
    }
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
  }
  throw os::Error(os::Errc::kETIMEDOUT, "open", path_)
      .because("the process that is setting up the shared state is suspended");
}

size_t Group::byteCount() const { return sizeof(Header) + wordCount_ * sizeof(Word); }

std::span<Word> Group::words() const { return wordsOf(*mapping_).last(wordCount_); }

Group::Notes& Group::notes() const {
  return *reinterpret_cast<Notes*>(&mapping_->bytes()[offsetof(Header, notes)]);
}

std::string Group::folder() const { return folderOf(path_); }

void Group::foundAfresh(const Founding& found) {
  const bool isAsLeft = !examine();
  if (!isAsLeft) {
    mapping_.reset();
    os::resize(file_.fd(), 0);
    reserveState(file_, path_, byteCount());
    mapping_ = os::Mapping::create(file_.fd(), 0, byteCount(), os::MapAccess::kShared);
  }
  Word& magic = wordsOf(*mapping_).front();
  magic = 0;
  found(words());
  Header header{.magic = 0,
                .version = kVersion,
                .checksum = os::hashOf(settings_),
                .settings = {},
                .notes = {}};
  settings_.copy(header.settings.data(), settings_.size());
  std::memcpy(mapping_->bytes().data(), &header, sizeof header);
  magic = kMagic;
}

// Maps the file, if it is sound.
std::optional<os::Error> Group::examine() {
  Header header{};
  os::readAt(file_.fd(), 0, std::as_writable_bytes(std::span(&header, 1)));
  if (header.magic != kMagic) return damageIn(path_);
  if (header.version != kVersion) {
    return os::Error(os::Errc::kENOTSUP, "open", path_)
        .because("the shared state has version " + std::to_string(header.version) + ", not " +
                 std::to_string(kVersion) + "; end its processes first, or use another name");
  }
  header.settings.back() = 0;
  const std::string theirs = header.settings.data();
  if (header.checksum != os::hashOf(theirs)) return damageIn(path_);
  if (theirs != settings_) {
    return os::Error(os::Errc::kEEXIST, "open", path_)
        .because("the name is open with " + theirs + ", and cannot also have " + settings_);
  }
  if (os::status(file_.fd()).size != byteCount()) return damageIn(path_);
  mapping_ = os::Mapping::create(file_.fd(), 0, byteCount(), os::MapAccess::kShared);
  return std::nullopt;
}

bool Group::tryClaim(uint32_t claim, os::LockKind kind) {
  return os::tryLock(file_.fd(), rangeOf(claim), kind);
}

void Group::release(uint32_t claim) { os::unlock(file_.fd(), rangeOf(claim)); }

void Group::check() const {
  if (failureToRejoin_) throw os::Error(*failureToRejoin_);
  if (wordsOf(*mapping_).front() != kMagic || mapping_->hasFaulted()) throw damageIn(path_);
}

bool Group::isRemoved() const { return !os::isFileWithId(path_, id_, os::Links::kKeep); }

bool Group::tend(const std::function<void()>& rejoin) {
  try {
    failureToRejoin_.reset();
    if (!isRemoved()) {
      keepFromCleaners();
      return false;
    }
    notes().isLeft = 1;
    createParents(folderOf(folder()));
    rejoin();
    return true;
  } catch (os::Error& error) {
    error.detail = "the shared state was removed, and cannot be made again yet" +
                   (error.detail.empty() ? "" : ": " + error.detail);
    if (notes().isLeft != 0) failureToRejoin_ = std::move(error);
    return false;
  }
}

// The file's own time shows a machine that has slept, which `systemTime` does not.
void Group::keepFromCleaners() {
  const double modifiedMs = os::status(file_.fd()).modifiedMs;
  const Milliseconds timeOfDay = std::chrono::system_clock::now().time_since_epoch();
  const double now = systemTime();
  if (std::max(now - lastMarkedAsUsed_, timeOfDay.count() - modifiedMs) < kMarkingInterval) return;
  lastMarkedAsUsed_ = now;
  const auto directory = os::Directory::open(folder(), os::Links::kKeep);
  while (const auto entry = directory->next()) os::markAsUsed(siblingOf(path_, entry->name));
}

bool Group::awaitsMembers() {
  if (awaitsMembersUntil_ == 0) return false;
  if (systemTime() >= awaitsMembersUntil_ || !presence_.hasOthers()) awaitsMembersUntil_ = 0;
  return awaitsMembersUntil_ != 0;
}

}  // namespace keelson::shared
