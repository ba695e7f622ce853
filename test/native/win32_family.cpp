// win32-family LOG SEED LIFE: a random family of processes that are hard to get rid of.
// Each member appends a line to LOG, and keeps it from being deleted. The first one exits after
// LIFE ms, or never if that is -1.
#include <windows.h>

#include <array>
#include <cwchar>
#include <random>
#include <string>

int wmain(int count, wchar_t** words) {
  constexpr DWORD kLongestLife = 200'000;  // So that a failed test leaves nothing for good.
  constexpr std::array<DWORD, 4> kEscapes{0, CREATE_NEW_PROCESS_GROUP, DETACHED_PROCESS,
                                          CREATE_BREAKAWAY_FROM_JOB};
  HANDLE log = CreateFileW(words[1], FILE_APPEND_DATA, FILE_SHARE_READ | FILE_SHARE_WRITE, nullptr,
                           OPEN_ALWAYS, 0, nullptr);
  DWORD written = 0;
  WriteFile(log, "0\n", 2, &written, nullptr);
  std::mt19937 random(std::wcstoul(words[2], nullptr, 10));
  const long life = std::wcstol(words[3], nullptr, 10);
  const long depth = count > 4 ? std::wcstol(words[4], nullptr, 10) : 0;
  const auto oneIn = [&](unsigned odds) { return random() % odds == 0; };

  if (oneIn(3)) SetConsoleCtrlHandler(nullptr, TRUE);
  for (auto children = depth < 2 ? 1 + (random() % 2) : 0; children > 0; --children) {
    if (oneIn(2)) Sleep(random() % 10);
    std::wstring line = L"\"" + std::wstring(words[0]) + L"\" \"" + words[1] + L"\" " +
                        std::to_wstring(random()) + L" -1 " + std::to_wstring(depth + 1);
    std::array<char, 2> noEnvironment{};
    STARTUPINFOW startup{};
    startup.cb = sizeof startup;
    PROCESS_INFORMATION child{};
    CreateProcessW(nullptr, line.data(), nullptr, nullptr, FALSE,
                   kEscapes.at(random() % kEscapes.size()),
                   oneIn(3) ? noEnvironment.data() : nullptr, nullptr, &startup, &child);
  }

  if (depth == 0 && life >= 0) Sleep(static_cast<DWORD>(life));
  if (depth == 0 ? life < 0 : !oneIn(3)) Sleep(kLongestLife);
  return 0;
}
