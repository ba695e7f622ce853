#include "os/child.h"

#include <sys/wait.h>

#include "os/posix/kernel.h"
#include "os/posix/support/errors.h"

namespace keelson::os {

Pipe makePipe() {
  std::array<int, 2> ends{};
  if (kernel::makePipe(ends, 0) != 0) fail("pipe");
  return {.reading = File(ends[0]), .writing = File(ends[1])};
}

size_t readPipe(const File& pipe, std::span<std::byte> buffer) {
  return read(pipe.fd(), buffer).value_or(0);
}

Error spawnError(int32_t systemCode, const std::string& program) {
  return translate(systemCode, "spawn", program);
}

void reapChild(int32_t id) {
  if (id > 0) uninterrupted([&] { return waitpid(id, nullptr, 0); });
}

}  // namespace keelson::os
