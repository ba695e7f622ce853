// What the owner of a process tree needs from the system.
#pragma once

#include <cstdint>
#include <string>

#include "os/file.h"

namespace keelson::os {

struct Pipe {
  File reading;
  File writing;
};

// Both ends block, and children do not inherit them.
Pipe makePipe();

// Waits for at least a byte of such a pipe. 0 means that no writer is left.
size_t readPipe(const File& pipe, std::span<std::byte> buffer);

// The error for the errno or GetLastError() with which `program` has failed to start.
Error spawnError(int32_t systemCode, const std::string& program);

// Waits for a child's end and collects it, on the systems where it would else stay a zombie.
void reapChild(int32_t id);

}  // namespace keelson::os
