#include "core/log/files/file_pattern.h"

#include <utility>

#include "core/log/file_io.h"
#include "core/log/files/calendar.h"
#include "core/paths.h"

namespace keelson::log {
namespace {

using namespace std::string_view_literals;

// A shape is a name with wildcards: the two characters that no name can hold.
constexpr char kDigit = '\0';
constexpr std::string_view kNumber = "/";
constexpr std::string_view kAnyStamp = "\0\0\0\0\0\0\0\0_\0\0\0\0\0\0"sv;

// Which escape each character of a stamp belongs to.
constexpr std::string_view kStampLetters = "YYYYMMDD hhmmss";

// Empty if `letter` is no escape for time.
std::string_view partOf(std::string_view stamp, char letter) {
  if (letter == 'T') return stamp;
  const size_t start = kStampLetters.find(letter);
  if (stamp.empty() || letter == ' ' || start == std::string_view::npos) return {};
  return stamp.substr(start, kStampLetters.rfind(letter) + 1 - start);
}

bool hasShape(std::string_view name, std::string_view shape) {
  // Element N: whether the name so far can be the first N characters of the shape.
  std::string reached(shape.size() + 1, 0);
  reached[0] = 1;
  for (const char character : name) {
    const bool isDigit = character >= '0' && character <= '9';
    for (size_t count = shape.size(); count > 0; --count) {
      const char wanted = shape[count - 1];
      const bool isNumber = wanted == kNumber.front();
      const bool fits = isNumber || wanted == kDigit ? isDigit : character == wanted;
      reached[count] =
          fits && (reached[count - 1] != 0 || (isNumber && reached[count] != 0)) ? 1 : 0;
    }
    reached[0] = 0;
  }
  return reached.back() != 0;
}

}  // namespace

FilePattern::FilePattern(std::string path, uint32_t processId)
    : path_(std::move(path)), processId_(processId) {}

FilePattern FilePattern::literal(const std::string& path) {
  std::string name;
  for (const char character : leafOf(path)) name.append(character == '%' ? 2 : 1, character);
  return {siblingOf(path, name), 0};
}

std::string FilePattern::expand(std::string_view stamp, std::string_view processId) const {
  const std::string leaf = leafOf(path_);
  std::string name;
  for (size_t at = 0; at < leaf.size(); ++at) {
    if (leaf[at] != '%' || at + 1 == leaf.size()) {
      name += leaf[at];
      continue;
    }
    const char letter = leaf[++at];
    if (letter == 'p') {
      name += processId;
    } else if (const std::string_view part = partOf(stamp, letter); !part.empty()) {
      name += part;
    } else if (!stamp.empty() && letter == '%') {
      name += '%';
    } else {
      name += {'%', letter};
    }
  }
  return name;
}

bool FilePattern::hasProcessId() const { return expand({}, {}) != leafOf(path_); }

bool FilePattern::hasTime() const {
  return expand(kAnyStamp, {}).find(kDigit) != std::string::npos;
}

std::string FilePattern::pathAt(int64_t wallTime) const {
  return siblingOf(path_, expand(stampOf(wallTime), std::to_string(processId_)));
}

std::string FilePattern::stem() const {
  return siblingOf(path_, expand({}, std::to_string(processId_)));
}

bool FilePattern::matchesLog(std::string_view name) const {
  return hasShape(name, expand(kAnyStamp, kNumber));
}

bool FilePattern::matchesStem(std::string_view name) const {
  return hasShape(name, expand({}, kNumber));
}

bool FilePattern::matchesRotated(std::string_view name, Owner owner) const {
  const std::string plain = expand(
      kAnyStamp, owner == Owner::kAnyProcess ? std::string(kNumber) : std::to_string(processId_));
  const std::string stamped = (plain + '.').append(kAnyStamp);
  const std::string counted = (stamped + '_').append(kNumber);
  const auto matches = [&](std::string_view stem) {
    return hasShape(stem, plain) || hasShape(stem, stamped) || hasShape(stem, counted);
  };
  return matches(name) || (name.ends_with(kCompressedSuffix) &&
                           matches(name.substr(0, name.size() - kCompressedSuffix.size())));
}

}  // namespace keelson::log
