#include "keeper/win32/tree.h"

#include <io.h>

#include <array>
#include <atomic>
#include <cstddef>
#include <span>

namespace keelson::keeper {
namespace {

constexpr DWORD_PTR kJobListAttribute = 0x2000D;  // MinGW's headers lack it.
constexpr int64_t kSigkill = 9;                   // Node gives a forced end this signal here too.
constexpr UINT kForcedCode = 1;
constexpr size_t kMostListed = 1024;

// When the keeper last got a console event, its own included; or 0.
constinit std::atomic<Milliseconds> latestEvent = 0;

BOOL WINAPI noteEvent(DWORD type) {
  if (type != CTRL_LOGOFF_EVENT) latestEvent = Tree::now();
  // A return from these two would end the keeper, and so cut the tree's clean-up short.
  if (type == CTRL_CLOSE_EVENT || type == CTRL_SHUTDOWN_EVENT) Sleep(INFINITE);
  return TRUE;
}

// Attaching to a console resets the handlers. A new group ignores Ctrl+C, and its children with it.
void listenToConsole() {
  SetConsoleCtrlHandler(noteEvent, TRUE);
  SetConsoleCtrlHandler(nullptr, FALSE);
}

DWORD WINAPI readToEnd(void* pipe) {
  char nothing = 0;
  DWORD count = 0;
  ReadFile(pipe, &nothing, 1, &count, nullptr);
  return 0;
}

}  // namespace

StartReport Tree::start(wchar_t* commandLine, HANDLE lifeline) {
  const auto keeperId = static_cast<int32_t>(GetCurrentProcessId());
  PROCESS_INFORMATION command{};
  lifelineReader_ = CreateThread(nullptr, 0, readToEnd, lifeline, 0, nullptr);
  if (lifelineReader_ == nullptr || !createCommand(commandLine, command)) {
    return {.keeperId = keeperId,
            .failure = Failure::kCannotStart,
            .systemCode = static_cast<int32_t>(GetLastError())};
  }
  command_ = command.hProcess;
  CloseHandle(command.hThread);
  // The streams and the folder are the command's alone, so that they are free when it lets go.
  for (const int fd : {0, 1, 2}) _close(fd);
  std::array<wchar_t, MAX_PATH> systemFolder{};
  GetSystemDirectoryW(systemFolder.data(), MAX_PATH);
  SetCurrentDirectoryW(systemFolder.data());
  return {.keeperId = keeperId, .commandId = static_cast<int32_t>(command.dwProcessId)};
}

// The command is created inside the job, so there is no moment at which it could escape.
bool Tree::createCommand(wchar_t* commandLine, PROCESS_INFORMATION& command) {
  JOBOBJECT_EXTENDED_LIMIT_INFORMATION limits{};
  limits.BasicLimitInformation.LimitFlags = JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE;
  alignas(void*) std::array<std::byte, 256> attributes{};
  SIZE_T size = attributes.size();
  STARTUPINFOEXW startup{};
  startup.StartupInfo.cb = sizeof startup;
  startup.StartupInfo.dwFlags = STARTF_USESTDHANDLES;
  startup.StartupInfo.hStdInput = GetStdHandle(STD_INPUT_HANDLE);
  startup.StartupInfo.hStdOutput = GetStdHandle(STD_OUTPUT_HANDLE);
  startup.StartupInfo.hStdError = GetStdHandle(STD_ERROR_HANDLE);
  startup.lpAttributeList = reinterpret_cast<LPPROC_THREAD_ATTRIBUTE_LIST>(attributes.data());

  sharesConsole_ = AttachConsole(ATTACH_PARENT_PROCESS) != 0;
  listenToConsole();
  const DWORD flags = EXTENDED_STARTUPINFO_PRESENT | (sharesConsole_ ? 0 : CREATE_NO_WINDOW);
  job_ = CreateJobObjectW(nullptr, nullptr);
  return job_ != nullptr &&
         SetInformationJobObject(job_, JobObjectExtendedLimitInformation, &limits, sizeof limits) &&
         InitializeProcThreadAttributeList(startup.lpAttributeList, 1, 0, &size) &&
         UpdateProcThreadAttribute(startup.lpAttributeList, 0, kJobListAttribute,
                                   static_cast<void*>(&job_), sizeof(HANDLE), nullptr, nullptr) &&
         CreateProcessW(nullptr, commandLine, nullptr, nullptr, TRUE, flags, nullptr, nullptr,
                        &startup.StartupInfo, &command);
}

Milliseconds Tree::now() { return static_cast<Milliseconds>(GetTickCount64()); }

void Tree::wait(Milliseconds limit) {
  const auto length = static_cast<DWORD>(std::min<Milliseconds>(limit, INFINITE - 1));
  std::array<HANDLE, 2> awaited{};
  DWORD count = 0;
  if (command_ != nullptr) awaited[count++] = command_;
  if (!isLifelineClosed_) awaited[count++] = lifelineReader_;
  if (count == 0) return Sleep(length);
  const DWORD index = WaitForMultipleObjects(count, awaited.data(), FALSE, length) - WAIT_OBJECT_0;
  if (index >= count) return;
  if (awaited[index] == lifelineReader_) {
    isLifelineClosed_ = true;
    return;
  }
  DWORD code = 0;
  GetExitCodeProcess(command_, &code);
  status_ = hasForced_ && code == kForcedCode ? Status{.signal = kSigkill} : Status{.code = code};
  CloseHandle(command_);
  command_ = nullptr;
}

bool Tree::wasInterruptedSince(Milliseconds time) {
  return latestEvent != 0 && latestEvent >= time;
}

bool Tree::isGone() {
  JOBOBJECT_BASIC_ACCOUNTING_INFORMATION counts{};
  return command_ == nullptr &&
         QueryInformationJobObject(job_, JobObjectBasicAccountingInformation, &counts,
                                   sizeof counts, nullptr) &&
         counts.ActiveProcesses == 0;
}

// Whether the keeper is now on a console with a process of the tree. One that is still starting is
// on no console, and would miss an event.
bool Tree::findListener() const {
  struct {
    DWORD assigned;
    DWORD listed;
    std::array<ULONG_PTR, kMostListed> ids;
  } job{};
  QueryInformationJobObject(job_, JobObjectBasicProcessIdList, &job, sizeof job, nullptr);
  std::array<DWORD, kMostListed> attached{};
  if (sharesConsole_ && GetConsoleProcessList(attached.data(), kMostListed) > kMostListed) {
    return true;
  }
  return std::ranges::any_of(std::span(job.ids).first(job.listed), [&](ULONG_PTR id) {
    return sharesConsole_ ? std::ranges::find(attached, id) != attached.end()
                          : AttachConsole(static_cast<DWORD>(id)) != 0;
  });
}

void Tree::ask(bool sparesInterrupted) {
  // The tree's own console has a host in the job, which lives for as long as the keeper is
  // attached. Leaving before the keeper's own copy of the event has come would let that kill it.
  if (hasAsked_ && !sharesConsole_ && latestEvent != 0) FreeConsole();
  if (hasAsked_ || sparesInterrupted || !findListener()) return;
  if (!sharesConsole_) listenToConsole();
  // Microsoft's page says that a group cannot be sent Ctrl+C, because a new group ignores it. This
  // one does not, and the console host limits both events alike. Few programs handle Ctrl+Break.
  hasAsked_ = GenerateConsoleCtrlEvent(CTRL_C_EVENT, GetCurrentProcessId()) != 0;
}

bool Tree::force() {
  hasForced_ = true;
  return TerminateJobObject(job_, kForcedCode) != 0;
}

}  // namespace keelson::keeper
