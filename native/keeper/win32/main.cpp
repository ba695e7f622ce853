#include <windows.h>

#include <io.h>

#include <cwchar>
#include <initializer_list>

#include "keeper/win32/tree.h"

namespace keelson::keeper {
namespace {

HANDLE handleOf(int fd) { return reinterpret_cast<HANDLE>(_get_osfhandle(fd)); }

// A failed write means that the owner has died, and then nobody needs the report.
void send(const auto& report) {
  DWORD count = 0;
  WriteFile(handleOf(kReportFd), &report, sizeof report, &count, nullptr);
}

}  // namespace
}  // namespace keelson::keeper

// The command line is read as it is, since the command's part of it is quoted already.
int main() {
  using namespace keelson::keeper;
  wchar_t* rest = std::wcschr(GetCommandLineW(), L' ');
  if (rest == nullptr || std::wcstoll(rest, &rest, 10) != kVersion) return 2;
  const Limits limits{.gracePeriod = std::wcstoll(rest, &rest, 10),
                      .timeout = std::wcstoll(rest, &rest, 10)};
  if (*rest != L' ') return 2;

  // The reading ends of the output may be absent, and do no harm in the command.
  for (const int fd : {kLifelineFd, kReportFd}) {
    SetHandleInformation(handleOf(fd), HANDLE_FLAG_INHERIT, 0);
  }
  Tree tree;
  const StartReport started = tree.start(rest + 1, handleOf(kLifelineFd));
  send(started);
  if (started.failure == Failure::kNone) send(keep(tree, limits));
}
