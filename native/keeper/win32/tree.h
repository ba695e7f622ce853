#pragma once

#include <windows.h>

#include "keeper/keep.h"

namespace keelson::keeper {

// The ProcessTree of Windows: a job that is killed when the keeper ends. A keeper has one.
//
// The owner starts the keeper detached, or else libuv would kill it with the owner before it could
// ask. That also makes the keeper the root of a console process group, which the command joins. So
// the command shares the owner's console, and yet an event can be sent to the tree alone.
class Tree {
 public:
  StartReport start(wchar_t* commandLine, HANDLE lifeline);

  static Milliseconds now();
  void wait(Milliseconds limit);
  [[nodiscard]] Status status() const { return status_; }
  [[nodiscard]] bool isLifelineClosed() const { return isLifelineClosed_; }
  [[nodiscard]] static bool wasInterruptedSince(Milliseconds time);
  bool isGone();
  void ask(bool sparesInterrupted);
  bool force();

 private:
  bool createCommand(wchar_t* commandLine, PROCESS_INFORMATION& command);
  [[nodiscard]] bool findListener() const;

  HANDLE job_ = nullptr;
  HANDLE command_ = nullptr;         // Null once it has ended.
  HANDLE lifelineReader_ = nullptr;  // A thread that ends when the lifeline closes.
  Status status_;
  bool sharesConsole_ = false;
  bool isLifelineClosed_ = false;
  bool hasAsked_ = false;
  bool hasForced_ = false;
};

}  // namespace keelson::keeper
