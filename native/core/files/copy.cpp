#include "core/files/copy.h"

#include "core/files/tree_copier.h"
#include "core/paths.h"

namespace keelson {
namespace {

using Choice = TreeCopier::Choice;

// Empty also if it is out of reach: the copy then says so, in its own words.
std::optional<os::FileId> findId(const std::string& path, os::Links links) {
  try {
    const std::optional<os::Status> status = os::findStatus(path, links);
    return status && status->id.index != 0 ? std::optional(status->id) : std::nullopt;
  } catch (const os::Error&) {
    return std::nullopt;
  }
}

// By where the way up really leads, so that no link or second mount hides it.
bool isInside(std::string path, os::FileId directory) {
  std::optional<os::FileId> id = findId(path, os::Links::kKeep);
  if (id == directory) return true;
  do {
    path.resize(std::max<size_t>(os::leafStart(path), 1) - 1);
    id = findId(path + os::kSeparator, os::Links::kFollow);
  } while (!id && !path.empty());
  for (std::optional<os::FileId> below; id && id != below && id != directory;) {
    path.append({os::kSeparator, '.', '.'});
    below = std::exchange(id, findId(path, os::Links::kFollow));
  }
  return id == directory;
}

Choice chooseByPatterns(const PathFilter& patterns, const TreeCopier::Candidate& entry) {
  const auto [hidesEntry, hidesContents] =
      patterns.exclusions().judge(entry.directory, entry.name, entry.isDirectory);
  if (hidesEntry) return Choice::kNo;
  if (entry.isInChosen || patterns.includes(entry.directory, entry.name, entry.isDirectory)) {
    return hidesContents && entry.isDirectory ? Choice::kWithoutContents : Choice::kWithContents;
  }
  return entry.isDirectory && !hidesContents ? Choice::kForContents : Choice::kNo;
}

TreeCopier::Filter filterOf(const CopyOptions& options, size_t rootLength) {
  if (options.patterns) {
    return [&](const auto& entry) { return chooseByPatterns(*options.patterns, entry); };
  }
  if (!options.chosen) return nullptr;
  return [&chosen = *options.chosen, rootLength](const auto& entry) {
    return chosen.contains(std::string_view(entry.path).substr(rootLength)) ? Choice::kYes
                                                                            : Choice::kNo;
  };
}

}  // namespace

Losses copy(const std::string& from, const std::string& to, const CopyOptions& options,
            CopyProgress& progress, const Cancellation& cancellation) {
  const os::Status source = os::status(from, os::Links::kKeep);
  const auto refuse = [&](os::Errc code, const char* reason) {
    throw os::Error(code, "copy", from, to).because(reason);
  };
  if (source.type == os::FileType::kDirectory) {
    if (!options.isRecursive) refuse(os::Errc::kEISDIR, "a directory needs { recursive: true }");
    if (isInside(os::absolutePath(to), source.id))
      refuse(os::Errc::kEINVAL, "a tree cannot go into itself");
  } else if (findId(to, os::Links::kFollow) == source.id) {
    refuse(os::Errc::kEINVAL, "a file cannot be copied onto itself");
  }
  for (const std::string& parent : createParents(to)) {
    if (options.flushes) os::flushDirectory(directoryOf(parent));
  }
  TreeCopier copier(options.flushes, progress, cancellation);
  copier.merge(from, to, options.overwrite, filterOf(options, asPrefix(from).size()));
  return copier.losses();
}

}  // namespace keelson
