// A log's journals are STEM.journal, STEM.journal.2 and so on, one for each of its writers.
#pragma once

#include <map>
#include <optional>
#include <string>

#include "core/log/files/file_pattern.h"
#include "core/log/files/turns.h"

namespace keelson::log {

constexpr Slot kMostSlots = 4096;

std::string journalPath(const std::string& stem, Slot slot);

// A journal belongs to the file. If `pattern` always names one link, this names where that leads.
std::optional<FilePattern> patternBehindLink(const FilePattern& pattern);

// The stem of that pattern, or empty if there is no link.
std::string linkedStemOf(const FilePattern& pattern);

// Empty if the journals lie beside the log's own name, as they must if it is a link to a file in a
// directory where writers cannot meet.
std::optional<FilePattern> homeBehindLink(const FilePattern& pattern);

// The stems that have journals or a writers' file, with the highest slot of each.
using Stems = std::map<std::string, Slot>;

// Those of all processes that have written to `pattern`, which may also be the name of one of the
// files that it stood for.
Stems findStems(const FilePattern& pattern);

// For a user who names a journal itself, or a file that its log was rotated to.
Stems findStemsOfRelative(const std::string& path);

}  // namespace keelson::log
