#include "core/log/files/journal_names.h"

#include <algorithm>
#include <charconv>

#include "core/log/file_io.h"
#include "core/paths.h"

namespace keelson::log {
namespace {

constexpr std::string_view kJournalSuffix = ".journal";

// `isWanted` gets the stem's last name, and that of its journal or writers' file.
template <typename Predicate>
Stems stemsBeside(const std::string& path, Predicate isWanted) {
  Stems stems;
  for (const std::string& name : namesBeside(path)) {
    // A writer without a journal may have left half a record.
    if (name.ends_with(Turns::kSuffix)) {
      const std::string stem = name.substr(0, name.size() - Turns::kSuffix.size());
      if (isWanted(stem, name)) stems.try_emplace(siblingOf(path, stem), kNoJournal);
      continue;
    }
    const size_t suffix = name.rfind(kJournalSuffix);
    if (suffix == std::string::npos) continue;
    const std::string stem = name.substr(0, suffix);
    const size_t digits = std::min(suffix + kJournalSuffix.size() + 1, name.size());
    Slot slot = 1;
    std::from_chars(name.data() + digits, name.data() + name.size(), slot);
    if (slot > kMostSlots || name != journalPath(stem, slot) || !isWanted(stem, name)) continue;
    Slot& highest = stems[siblingOf(path, stem)];
    highest = std::max(highest, slot);
  }
  return stems;
}

}  // namespace

std::string journalPath(const std::string& stem, Slot slot) {
  return stem + std::string(kJournalSuffix) + (slot > 1 ? '.' + std::to_string(slot) : "");
}

std::optional<FilePattern> patternBehindLink(const FilePattern& pattern) {
  const std::string path = pattern.pathAt(0);
  const std::string real = pattern.hasTime() ? path : resolveLinks(path);
  return real == path ? std::nullopt : std::optional(FilePattern::literal(os::inRealFolder(real)));
}

std::string linkedStemOf(const FilePattern& pattern) {
  const std::optional<FilePattern> linked = patternBehindLink(pattern);
  return linked ? linked->stem() : "";
}

std::optional<FilePattern> homeBehindLink(const FilePattern& pattern) {
  std::optional<FilePattern> linked = patternBehindLink(pattern);
  if (!linked || !exists(directoryOf(linked->text()))) return std::nullopt;
  Turns turns(linked->stem());
  Events unheard;
  turns.take(std::chrono::milliseconds(0), unheard);
  return turns.isEnforced() ? linked : std::nullopt;
}

Stems findStems(const FilePattern& pattern) {
  return stemsBeside(pattern.text(), [&](const std::string& stem, const std::string& /*name*/) {
    return pattern.matchesStem(stem) || FilePattern(stem, 0).matchesLog(leafOf(pattern.text()));
  });
}

Stems findStemsOfRelative(const std::string& path) {
  const std::string leaf = leafOf(path);
  return stemsBeside(path, [&](const std::string& stem, const std::string& name) {
    return name == leaf ||
           FilePattern(stem, 0).matchesRotated(leaf, FilePattern::Owner::kAnyProcess);
  });
}

}  // namespace keelson::log
