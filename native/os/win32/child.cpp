#include "os/child.h"

#include "os/win32/support/errors.h"
#include "os/win32/support/handle.h"

namespace keelson::os {

Pipe makePipe() {
  constexpr DWORD kCapacity = 65536;  // As on Linux.
  HANDLE first = nullptr;
  HANDLE second = nullptr;
  if (!CreatePipe(&first, &second, nullptr, kCapacity)) fail("pipe");
  Handle reading(first);
  Handle writing(second);
  return {.reading = toDescriptor(std::move(reading), {}),
          .writing = toDescriptor(std::move(writing), {})};
}

// A write of no bytes makes a read succeed with none, which is not the end.
size_t readPipe(const File& pipe, std::span<std::byte> buffer) {
  HANDLE handle = handleOf(pipe.fd(), "read");
  DWORD count = 0;
  while (ReadFile(handle, buffer.data(), static_cast<DWORD>(buffer.size()), &count, nullptr)) {
    if (count > 0) return count;
  }
  if (GetLastError() != ERROR_BROKEN_PIPE) fail("read");
  return 0;
}

Error spawnError(int32_t systemCode, const std::string& program) {
  return translate(static_cast<DWORD>(systemCode), "spawn", program);
}

void reapChild(int32_t /*id*/) {}

}  // namespace keelson::os
