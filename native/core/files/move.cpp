#include "core/files/move.h"

#include "core/files/links.h"
#include "core/files/path_lock.h"
#include "core/files/source_remover.h"
#include "core/files/staging.h"
#include "core/files/tree_copier.h"
#include "core/paths.h"
#include "os/directory.h"

namespace keelson {
namespace {

// By the very bytes of the name, which not every file system goes by.
bool isListed(const std::string& path) {
  const std::string leaf = leafOf(path);
  const auto listing = os::Directory::open(directoryOf(path), os::Links::kFollow);
  while (const auto entry = listing->next()) {
    if (entry->name == leaf) return true;
  }
  return false;
}

enum class Kinship : uint8_t { kOneName, kTwoSpellings, kTwoNames };

// How two paths that lead to one file are related. Two names are hard links, or mounts.
Kinship kinshipOf(const std::string& first, const std::string& second) {
  const auto parentOf = [](const std::string& path) {
    return os::status(directoryOf(path), os::Links::kFollow).id;
  };
  if (parentOf(first) != parentOf(second)) return Kinship::kTwoNames;
  if (leafOf(first) == leafOf(second)) return Kinship::kOneName;
  return isListed(first) && isListed(second) ? Kinship::kTwoNames : Kinship::kTwoSpellings;
}

// False if the two are on different mounts.
bool tryRename(const std::string& from, const std::string& to, os::Overwrite overwrite,
               const Cancellation& cancellation) {
  try {
    outlastHolders(cancellation, [&] { PathLock::rename(from, to, overwrite); });
    return true;
  } catch (const os::Error& error) {
    if (error.code != os::Errc::kEXDEV) throw;
    return false;
  }
}

// Linux takes the rename of `case` to `CASE` on FAT for one of a file onto itself, and does
// nothing. The name in between is not a staged one, since users are told that they may remove
// those.
void respell(const std::string& from, const std::string& to, const Cancellation& cancellation) {
  outlastHolders(cancellation, [&] { os::rename(from, to, os::Overwrite::kAllow); });
  if (isListed(to)) return;
  const std::string between = siblingOf(to, "keelson-renaming-" + randomName());
  os::rename(from, between, os::Overwrite::kRefuse);
  try {
    os::rename(between, to, os::Overwrite::kRefuse);
  } catch (const os::Error&) {
    os::rename(between, from, os::Overwrite::kRefuse);
    throw;
  }
}

MoveOutcome afterRename(const std::string& to) {
  MoveOutcome outcome;
  try {
    protectRenamed(to);
  } catch (const os::Error& error) {
    outcome.failure = error;
  }
  return outcome;
}

MoveOutcome moveByCopying(const std::string& from, const std::string& to, os::Overwrite overwrite,
                          const Cancellation& cancellation) {
  CopyProgress progress;
  TreeCopier copier(true, progress, cancellation);
  std::vector<TreeCopier::Entry> entries;
  StagedPath staged(to);
  MoveOutcome outcome;
  try {
    entries = copier.copyForMove(from, staged.path());
    staged.commit({}, overwrite, cancellation);
  } catch (os::Error& error) {
    // The staged name means nothing to users.
    if (!error.path.starts_with(from) || error.path.starts_with(staged.path())) error.path = from;
    error.dest = to;
    if (!staged.isCommitted()) throw;
    outcome.failure = error;  // A copy that may not survive a power loss replaces nothing.
    outcome.unremoved.push_back(from);
  }
  outcome.losses = copier.losses();
  if (!outcome.failure) removeOriginals(entries, outcome);
  return outcome;
}

// Empty also if it is out of reach: the rename then says so, in its own words.
std::optional<os::Status> lookAt(const std::string& path) {
  try {
    return os::findStatus(path, os::Links::kKeep);
  } catch (const os::Error& error) {
    if (error.code != os::Errc::kEACCES && error.code != os::Errc::kENAMETOOLONG) throw;
    return std::nullopt;
  }
}

}  // namespace

MoveOutcome move(const std::string& from, const std::string& to, os::Overwrite overwrite,
                 const Cancellation& cancellation) {
  const std::optional<os::Status> target = lookAt(to);
  const bool replaces = target && overwrite == os::Overwrite::kAllow;
  const std::optional<os::Status> source = target ? lookAt(from) : std::nullopt;
  const bool isSameFile = source && target && source->id == target->id;
  if (replaces && source && !isSameFile && source->type == os::FileType::kLink) {
    refuseOwnTarget("rename", from, to, target->id);
  }
  if (source && isSameFile && source->id.index != 0) {
    const Kinship kinship = kinshipOf(from, to);
    if (kinship == Kinship::kTwoSpellings) {
      respell(from, to, cancellation);
      return afterRename(to);
    }
    // Between two hard links of one file, a rename would do nothing and report success.
    if (replaces && kinship == Kinship::kTwoNames && source->type != os::FileType::kDirectory &&
        source->names > 1) {
      outlastHolders(cancellation, [&] { os::removeFile(from); });
      return {};
    }
  }
  if (tryRename(from, to, overwrite, cancellation)) return afterRename(to);
  // Two mounts of one file system can show the same file, which removing would then destroy.
  if (replaces && isSameFile) return {};
  // This only saves a useless copy; the commit is what decides.
  if (target && !replaces) throw os::Error(os::Errc::kEEXIST, "rename", from, to);
  return moveByCopying(from, to, overwrite, cancellation);
}

}  // namespace keelson
