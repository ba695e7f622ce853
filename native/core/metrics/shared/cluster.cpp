#include "core/metrics/shared/cluster.h"

#include <algorithm>
#include <cmath>
#include <unordered_map>

#include "core/paths.h"
#include "os/directory.h"

namespace keelson::metrics {
namespace {

constexpr uint32_t kMostSlots = 1024;
constexpr const char* kGroupFile = "group";

enum GroupWord : uint8_t { kFounding, kRemovals, kSlots };

// A slot's owner takes the second claim only when its predecessor's gauges are gone.
uint32_t ownershipOf(uint32_t slot) { return 2 * slot; }
uint32_t lifeOf(uint32_t slot) { return 2 * slot + 1; }

// Windows may refuse, while a file is still mapped. Each founding has names of its own for that
// reason.
void removeOldSlots(const std::string& folder) {
  const auto directory = os::Directory::open(folder, os::Links::kFollow);
  while (const auto entry = directory->next()) {
    try {
      if (entry->name != kGroupFile) directory->removeChild(std::string(entry->name), entry->type);
    } catch (const os::Error&) {  // NOLINT(bugprone-empty-catch)
    }
  }
}

void found(const std::string& folder, std::span<shared::Word> words) {
  removeOldSlots(folder);
  for (shared::Word& word : words) word = 0;
  const auto sinceEpoch = std::chrono::system_clock::now().time_since_epoch();
  words[kFounding] = static_cast<uint64_t>(
      std::chrono::duration_cast<std::chrono::microseconds>(sinceEpoch).count());
}

os::Error beingMadeAgain(const std::string& path) {
  return os::Error(os::Errc::kESTALE, "open", path)
      .because("the shared state was removed, and is being made again; try again in a moment");
}

class Merger {
 public:
  explicit Merger(double founding) { reading_.numbers.push_back(founding); }

  void add(const Record::Contents& record, uint64_t processId) {
    const bool isGauge = record.kind == Record::Kind::kGauge;
    const auto [place, isNew] =
        (isGauge ? gauges_ : others_).try_emplace(record.text, reading_.numbers.size() + 3);
    if (isNew) return append(record, processId);
    if (reading_.numbers[place->second - 1] != static_cast<double>(record.values.size()))
      throw shared::damageIn("");
    const std::span<double> sum =
        std::span(reading_.numbers).subspan(place->second, record.values.size());
    if (record.kind == Record::Kind::kTotals) addTotals(sum, record.values);
    // Each of a process's threads has a record. The level is in the one that was written last.
    if (isGauge && sum.size() == 2 && record.values[1] > sum[1])
      std::ranges::copy(record.values, sum.begin());
  }

  void endProcess() { gauges_.clear(); }
  Cluster::Reading take() { return std::move(reading_); }

 private:
  static void addTotals(std::span<double> sum, std::span<const double> values) {
    enum : uint8_t { kMin = 2, kMax = 3 };
    for (size_t at = 0; at < sum.size(); ++at) {
      if (at == kMin) {
        sum[at] = std::min(sum[at], values[at]);
      } else if (at == kMax) {
        sum[at] = std::max(sum[at], values[at]);
      } else if (std::isfinite(sum[at])) {  // Opposite infinities must not meet.
        sum[at] += values[at];
      }
    }
  }

  void append(const Record::Contents& record, uint64_t processId) {
    reading_.texts.append(record.text).push_back('\n');
    std::vector<double>& numbers = reading_.numbers;
    numbers.insert(numbers.end(),
                   {static_cast<double>(static_cast<uint8_t>(record.kind)),
                    static_cast<double>(processId), static_cast<double>(record.values.size())});
    numbers.insert(numbers.end(), record.values.begin(), record.values.end());
  }

  Cluster::Reading reading_;
  std::unordered_map<std::string, size_t> gauges_;
  std::unordered_map<std::string, size_t> others_;
};

}  // namespace

Cluster::Membership::Membership(const std::string& folder)
    : group(folder + kGroupFile, "metrics",
            kSlots + (kMostSlots * sizeof(Slot) / sizeof(shared::Word)),
            [&](std::span<shared::Word> words) { found(folder, words); }),
      founding(group.words()[kFounding]),
      removalsSeen(group.words()[kRemovals]) {}

std::span<Cluster::Slot> Cluster::Membership::slots() const {
  return {reinterpret_cast<Slot*>(&group.words()[kSlots]), kMostSlots};
}

std::string Cluster::Membership::pathOf(uint32_t slot) const {
  return siblingOf(group.path(), std::to_string(founding) + "-" + std::to_string(slot));
}

void Cluster::Membership::takeSlot(uint32_t processId, const std::function<bool()>& prepare) {
  constexpr int kAttempts = 100;  // A reader has the claim for a moment, unless it is suspended.
  for (own = 0; own < kMostSlots; ++own) {
    if (!group.tryClaim(ownershipOf(own))) continue;
    if (prepare()) {
      slots()[own].processId = processId;
      for (int attempt = 0; attempt < kAttempts; ++attempt) {
        if (group.tryClaim(lifeOf(own))) return;
      }
    }
    group.release(ownershipOf(own));
  }
  throw os::Error(os::Errc::kEMFILE, "open", group.path())
      .because("1,024 processes share these metrics");
}

Cluster::Cluster(std::string folder, uint32_t processId)
    : folder_(std::move(folder)), processId_(processId), member_(folder_) {
  member_.takeSlot(processId_, [&] {
    inheritOwnSlot();
    return true;
  });
}

void Cluster::inheritOwnSlot() {
  const std::string path = member_.pathOf(member_.own);
  shared::Word& chunkCount = slots()[member_.own].chunkCount;
  try {
    ownFile_ = std::make_unique<SlotFile>(path, chunkCount);
  } catch (const os::Error& error) {
    if (error.code != os::Errc::kEIO) throw;
    forget(member_.own);
    ownFile_ = std::make_unique<SlotFile>(path, chunkCount);
  }
}

// Gives up the file of an ended process. The caller owns its slot.
void Cluster::forget(uint32_t slot) {
  if (slots()[slot].chunkCount.exchange(0) == 0) return;
  const std::string path = member_.pathOf(slot);
  losses_.push_back("The file " + path +
                    " was removed or damaged, so the totals of the ended process " +
                    std::to_string(slots()[slot].processId) + " and of those before it are lost");
  // Its next owner expects zeros.
  if (os::findStatus(path, os::Links::kKeep)) os::removeFile(path);
}

bool Cluster::tryForget(uint32_t slot) {
  if (slot == member_.own || !member_.group.tryClaim(ownershipOf(slot))) return false;
  try {
    forget(slot);
  } catch (const os::Error&) {
    member_.group.release(ownershipOf(slot));
    throw;
  }
  member_.group.release(ownershipOf(slot));
  return true;
}

bool Cluster::tend(const std::function<void()>& beforeMove) {
  const auto moveInto = [&](Membership& member) {
    beforeMove();
    ownFile_->moveTo(member.pathOf(member.own), member.slots()[member.own].chunkCount);
  };
  const bool hasRejoined = member_.group.tend([&] {
    Membership next(folder_);
    next.takeSlot(processId_, [&] { return next.slots()[next.own].chunkCount == 0; });
    moveInto(next);
    next.removalsSeen = UINT64_MAX;  // Some may have been missed in the old group.
    member_ = std::move(next);
    missingSince_.clear();
    losses_.push_back("The metrics in " + folder_ +
                      " were removed, and have been made again. Living processes keep their "
                      "totals, but those that other ended processes had left are lost");
  });
  if (hasRejoined) return true;
  member_.group.check();
  if (!ownFile_->hasLostItsName()) return false;
  moveInto(member_);
  return true;
}

// Without some process's part, totals would fall and then leap.
void Cluster::check() {
  member_.group.check();
  if (member_.group.isRemoved() || member_.group.awaitsMembers())
    throw beingMadeAgain(member_.group.path());
}

bool Cluster::isAlive(uint32_t slot) {
  if (slot == member_.own || !member_.group.tryClaim(lifeOf(slot), os::LockKind::kShared))
    return true;
  member_.group.release(lifeOf(slot));
  return false;
}

// A living process makes its removed file again, unless it is suspended. An ended one cannot.
void Cluster::forEachRecord(uint32_t slot, const Visitor& visit) {
  const std::string path = member_.pathOf(slot);
  try {
    forEachInFile(slot, visit);
    missingSince_.erase(slot);
  } catch (const os::Error& error) {
    if (error.code != os::Errc::kEIO && !error.isMissing()) throw;
    if (member_.group.isRemoved()) throw beingMadeAgain(path);
    if (tryForget(slot) || slots()[slot].chunkCount == 0) return;
    if (!error.isMissing()) throw shared::damageIn(path);
    const double now = shared::systemTime();
    if (now - missingSince_.try_emplace(slot, now).first->second < shared::Group::kLongestRejoin)
      throw beingMadeAgain(path);
  }
}

void Cluster::forEachInFile(uint32_t slot, const Visitor& visit) {
  const uint64_t count = slots()[slot].chunkCount;
  if (count == 0) return;
  const std::string path = member_.pathOf(slot);
  const os::File file = os::open(path, os::OpenPolicy::kOpen, os::IoPolicy::kReadWrite);
  if (os::status(file.fd()).size / Record::kChunkBytes < count) throw shared::damageIn(path);
  const auto mapping =
      os::Mapping::create(file.fd(), 0, count * Record::kChunkBytes, os::MapAccess::kShared);
  Record::Contents contents;
  for (size_t chunk = 0; chunk < count; ++chunk) {
    Record::forEachIn(
        shared::wordsOf(*mapping).subspan(chunk * Record::kChunkWords, Record::kChunkWords),
        [&](Record record) {
          if (record.read(contents)) visit(record, contents);
        });
  }
  if (mapping->hasFaulted()) throw shared::damageIn(path);
}

// Always in the same order, so that rounding cannot make a total fall.
Cluster::Reading Cluster::read() {
  check();
  Merger merger(static_cast<double>(member_.founding) / 1000);
  std::vector<Record::Contents> descriptionsOfDead;
  for (uint32_t slot = 0; slot < kMostSlots; ++slot) {
    if (slots()[slot].chunkCount == 0) continue;
    const bool isLiving = isAlive(slot);
    const uint64_t processId = slots()[slot].processId;
    forEachRecord(slot, [&](Record, const Record::Contents& contents) {
      if (isLiving || contents.kind == Record::Kind::kTotals) {
        merger.add(contents, processId);
      } else if (contents.kind == Record::Kind::kDescription) {
        descriptionsOfDead.push_back(contents);
      }
    });
    merger.endProcess();
  }
  for (const Record::Contents& description : descriptionsOfDead) merger.add(description, 0);
  return merger.take();
}

bool Cluster::remove(const std::function<bool(std::string_view)>& isMeant) {
  check();
  bool isFound = false;
  for (uint32_t slot = 0; slot < kMostSlots; ++slot) {
    if (slots()[slot].chunkCount == 0) continue;
    forEachRecord(slot, [&](Record record, const Record::Contents& first) {
      const auto isWanted = [&](const Record::Contents& each) {
        return each.kind != Record::Kind::kDescription && isMeant(each.text);
      };
      if (!isWanted(first)) return;
      isFound = true;
      // Only while it is still the record that was read.
      for (Record::Contents now; record.read(now) && isWanted(now);) {
        if (record.state().compare_exchange_strong(now.state, -now.state)) break;
      }
    });
  }
  if (isFound) ++member_.group.words()[kRemovals];
  return isFound;
}

bool Cluster::takeRemovals() {
  const uint64_t removals = member_.group.words()[kRemovals];
  return std::exchange(member_.removalsSeen, removals) != removals;
}

}  // namespace keelson::metrics
