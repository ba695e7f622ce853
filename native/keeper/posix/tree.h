#pragma once

#include <sys/types.h>

#include "keeper/keep.h"
#include "keeper/posix/descendants.h"

namespace keelson::keeper {

// The ProcessTree of Linux and macOS. A keeper has one.
//
// The command stays in its owner's process group, and so keeps the terminal. The keeper leaves the
// group and the session, so that it outlives a `kill -9` of the group. To hear of Ctrl+C all the
// same it leaves a witness behind: a child that does nothing but die of such a signal.
class Tree {
 public:
  Tree();

  // `command` ends with a null. It and the three words before it are overwritten.
  StartReport start(char** command);

  static Milliseconds now();
  void wait(Milliseconds limit);
  [[nodiscard]] Status status() const { return status_; }
  [[nodiscard]] bool isLifelineClosed() const { return isLifelineClosed_; }
  bool wasInterruptedSince(Milliseconds time);
  bool isGone();
  void ask(bool sparesInterrupted);
  bool force();

 private:
  // Returns whether a child is left.
  bool reapChildren();
  void noteEnd(pid_t child, int waitStatus);

  pid_t idInTable_;
  bool adoptsOrphans_;
  Descendants descendants_;
  pid_t command_ = 0;
  pid_t witness_ = 0;
  Status status_;
  Interrupt interrupt_;
  Milliseconds interruptTime_ = 0;
  bool isLifelineClosed_ = false;
  bool hasReaped_ = false;  // Since the last round of force.
};

}  // namespace keelson::keeper
