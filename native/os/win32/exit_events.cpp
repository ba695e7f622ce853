#include "os/exit_events.h"

#include <array>
#include <atomic>
#include <string>
#include <thread>

#include "os/libuv.h"
#include "os/service.h"
#include "os/win32/support/errors.h"
#include "os/win32/support/handle.h"
#include "os/win32/support/security.h"

namespace keelson::os {
namespace {

struct ConsoleEvent {
  DWORD type;
  ExitEvent event;
  int libuvSignal;    // What libuv turns it into, or 0.
  bool endsOnReturn;  // Windows ends the process as soon as the handler returns.
};

constexpr std::array<ConsoleEvent, 5> kConsoleEvents{{
    {CTRL_C_EVENT, ExitEvent::kInterrupt, 2, false},
    {CTRL_BREAK_EVENT, ExitEvent::kBreak, 21, false},
    {CTRL_CLOSE_EVENT, ExitEvent::kHangUp, 1, true},
    {CTRL_LOGOFF_EVENT, ExitEvent::kLogOff, 0, true},
    {CTRL_SHUTDOWN_EVENT, ExitEvent::kTerminate, 0, true},
}};

constinit std::atomic<ExitEventSet> caughtEvents = 0;
constinit std::atomic<ExitHandler> exitHandler = nullptr;
constinit std::atomic<bool> libuvListens = false;

// A service hears of every user's logoff, and must outlive them all.
bool isService() {
  DWORD session = 0;
  return ProcessIdToSessionId(GetCurrentProcessId(), &session) && session == 0;
}

// A handler that holds Windows off never returns, so other versions of Keelson in the process hear
// of the event through one of these, by its name.
struct Relay {
  HANDLE event = nullptr;
  std::atomic<bool> hasHeard = false;
};

constinit std::array<Relay, kConsoleEvents.size()> relays{};

void CALLBACK onRelayed(void* relay, BOOLEAN /*hasTimedOut*/) {
  const auto index = static_cast<size_t>(static_cast<Relay*>(relay) - relays.data());
  const ExitEvent event = kConsoleEvents.at(index).event;
  if (contains(caughtEvents, event) && !relays.at(index).hasHeard.exchange(true))
    exitHandler.load()(event, false);
}

void joinRelays() {
  for (size_t index = 0; index < relays.size(); ++index) {
    if (kConsoleEvents.at(index).libuvSignal != 0) continue;
    const std::wstring name = L"keelson-exit-" + std::to_wstring(GetCurrentProcessId()) + L"-" +
                              std::to_wstring(kConsoleEvents.at(index).type);
    Handle event(CreateEventW(ownerOnly(), TRUE, FALSE, name.c_str()));
    HANDLE wait = nullptr;
    if (event && hasTrustedOwner(event.get()) &&
        RegisterWaitForSingleObject(&wait, event.get(), onRelayed, &relays.at(index), INFINITE,
                                    WT_EXECUTEONLYONCE)) {
      relays.at(index).event = event.release();
    }
  }
}

// Windows runs this on a new thread, ahead of libuv's handler.
BOOL WINAPI onConsoleEvent(DWORD type) {
  for (size_t index = 0; index < kConsoleEvents.size(); ++index) {
    const ConsoleEvent& known = kConsoleEvents.at(index);
    if (known.type != type || !contains(caughtEvents, known.event)) continue;
    if (type == CTRL_LOGOFF_EVENT && isService()) return TRUE;
    Relay& relay = relays.at(index);
    relay.hasHeard = true;
    exitHandler.load()(known.event, false);
    if (relay.event != nullptr) SetEvent(relay.event);
    // libuv's handler tells the JavaScript listeners. Since it always has one of ours, it then
    // reports the event as handled, and on a closing console it never returns.
    if (libuvListens && known.libuvSignal != 0) return FALSE;
    if (known.endsOnReturn) Sleep(INFINITE);  // Until the program has cleaned up and exits.
    return TRUE;
  }
  return FALSE;
}

LRESULT CALLBACK onWindowMessage(HWND window, UINT message, WPARAM isEnding, LPARAM reasons) {
  if (message == WM_CLOSE) return 0;  // The default would destroy the window.
  if (message != WM_ENDSESSION) return DefWindowProcW(window, message, isEnding, reasons);
  const bool isLogOff = (static_cast<DWORD>(reasons) & ENDSESSION_LOGOFF) != 0;
  if (isEnding != 0) onConsoleEvent(isLogOff ? CTRL_LOGOFF_EVENT : CTRL_SHUTDOWN_EVENT);
  return 0;
}

// A process that has loaded user32.dll, as node.exe has, hears of logoff and shutdown only through
// a top-level window. This one is never shown. A scheduled task in session 0 needs it too.
void watchSession() {
  WNDCLASSW kind{};
  kind.lpfnWndProc = onWindowMessage;
  kind.lpszClassName = L"KeelsonSession";
  // The class is this module's, so that each copy of the addon has its own.
  GetModuleHandleExW(GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS,
                     reinterpret_cast<LPCWSTR>(&onWindowMessage), &kind.hInstance);
  if (RegisterClassW(&kind) == 0 ||
      CreateWindowExW(0, kind.lpszClassName, L"", 0, 0, 0, 0, 0, nullptr, nullptr, kind.hInstance,
                      nullptr) == nullptr) {
    return;
  }
  for (MSG message{}; GetMessageW(&message, nullptr, 0, 0) > 0;) DispatchMessageW(&message);
}

[[noreturn]] void dieWith(DWORD status) {
  reportServiceStopped(status);
  // ExitProcess would run the clean-up of every DLL, which a stuck thread can block.
  while (true) TerminateProcess(GetCurrentProcess(), status);
}

}  // namespace

void catchExitEvents(ExitEventSet events, ExitHandler handler, bool hostHasLibuv) {
  // The handler is never removed: that would wait for a call of it that is holding Windows off.
  static bool isInstalled = false;
  exitHandler = handler;
  libuvListens = hostHasLibuv;
  if (!isInstalled && !SetConsoleCtrlHandler(onConsoleEvent, TRUE)) fail("sigaction");
  if (!isInstalled) joinRelays();
  isInstalled = true;
  static bool isWatching = false;
  if (!isWatching &&
      (contains(events, ExitEvent::kLogOff) || contains(events, ExitEvent::kTerminate))) {
    std::thread(watchSession).detach();
    isWatching = true;
  }
  for (const ConsoleEvent& known : kConsoleEvents) {
    if (hostHasLibuv && known.libuvSignal != 0) {
      holdLibuvSignal(known.libuvSignal, contains(events, known.event));
    }
  }
  caughtEvents = events;
}

void dieOf(ExitEvent /*event*/) { dieWith(CONTROL_C_EXIT); }

void dieAsFailure() { dieWith(1); }

Doorbell::Doorbell() {
  HANDLE event = CreateEventW(nullptr, FALSE, FALSE, nullptr);
  if (event == nullptr) fail("pipe");
  listening_ = ringing_ = reinterpret_cast<intptr_t>(event);
}

Doorbell::~Doorbell() { CloseHandle(reinterpret_cast<HANDLE>(listening_)); }

void Doorbell::ring() const { SetEvent(reinterpret_cast<HANDLE>(ringing_)); }

void Doorbell::wait(std::optional<std::chrono::milliseconds> limit) const {
  WaitForSingleObject(reinterpret_cast<HANDLE>(listening_),
                      limit ? static_cast<DWORD>(limit->count()) : INFINITE);
}

}  // namespace keelson::os
