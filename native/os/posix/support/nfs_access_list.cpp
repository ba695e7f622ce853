// The attribute is an array of RFC 7530's nfsace4 (6.2.1), in XDR.
#include "os/posix/support/nfs_access_list.h"

#include <algorithm>
#include <cstdint>

namespace keelson::os {
namespace {

constexpr uint32_t kAllowType = 0;
constexpr uint32_t kDenyType = 1;
constexpr uint32_t kInheritedByChildren = 0x03;
constexpr uint32_t kForChildrenOnly = 0x08;

std::string_view takeBytes(std::string_view& rest, size_t count) {
  const std::string_view taken = rest.substr(0, count);
  rest.remove_prefix(std::min(rest.size(), (count + 3) / 4 * 4));
  return taken;
}

uint32_t takeNumber(std::string_view& rest) {
  uint32_t number = 0;
  for (const char byte : takeBytes(rest, 4)) number = (number << 8U) | static_cast<uint8_t>(byte);
  return number;
}

// From the rights to read data, to write data and to execute.
uint32_t toGroupBits(uint32_t rights) {
  return ((rights & 0x01U) << 5U) | ((rights & 0x02U) << 3U) | ((rights & 0x20U) >> 2U);
}

}  // namespace

std::optional<mode_t> safeBitsWithoutNfsList(std::string_view attribute) {
  bool saysMoreThanMode = false;
  bool shutsSomeoneOut = false;
  uint32_t groupBits = 0;
  takeNumber(attribute);  // The count of entries.
  while (!attribute.empty()) {
    const uint32_t type = takeNumber(attribute);
    const uint32_t flags = takeNumber(attribute);
    const uint32_t rights = takeNumber(attribute);
    const std::string_view who = takeBytes(attribute, takeNumber(attribute));
    const bool coversGroup = who == "GROUP@" || who == "EVERYONE@";
    saysMoreThanMode |= (!coversGroup && who != "OWNER@") || (flags & kInheritedByChildren) != 0;
    if (who == "OWNER@" || (flags & kForChildrenOnly) != 0) continue;
    shutsSomeoneOut |= type == kDenyType && toGroupBits(rights) != 0;
    if (type == kAllowType && coversGroup) groupBits |= toGroupBits(rights);
  }
  if (!saysMoreThanMode) return std::nullopt;
  // The mode's own group bits may include what the list grants only to named users.
  return static_cast<mode_t>(shutsSomeoneOut ? 07700U : 07707U | groupBits);
}

}  // namespace keelson::os
