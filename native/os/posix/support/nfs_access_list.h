#pragma once

#include <sys/types.h>

#include <optional>
#include <string_view>

namespace keelson::os {

// NFS 4 shows an access list for every file, and most say no more than the mode does: the result is
// then empty. For any other list, it is the mode bits that are safe to grant without the list.
std::optional<mode_t> safeBitsWithoutNfsList(std::string_view attribute);

}  // namespace keelson::os
