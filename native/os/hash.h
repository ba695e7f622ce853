#pragma once

#include <cstdint>
#include <string_view>

namespace keelson::os {

// FNV-1a. Processes of different releases must agree on it.
inline uint64_t hashOf(std::string_view bytes) {
  uint64_t hash = 0xcbf29ce484222325;
  for (const char byte : bytes) hash = (hash ^ static_cast<uint8_t>(byte)) * 0x100000001b3;
  return hash;
}

}  // namespace keelson::os
