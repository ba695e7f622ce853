#pragma once

#include "keeper/posix/kernel.h"

namespace keelson::keeper {

// A signal that a whole process group has got, as from Ctrl+C. Signal 0 stands for none.
struct Interrupt {
  pid_t group = 0;
  int signal = 0;
};

// The keeper's descendants, as the table of processes shows them. One that has been seen stays
// known when its parent ends, which is all that holds an orphan where the keeper cannot adopt it.
class Descendants {
 public:
  explicit Descendants(pid_t keeperId) : keeperId_(keeperId) {}

  void refresh();
  [[nodiscard]] bool isEmpty() const { return members_.size() == 0; }

  // Sends SIGTERM to those that have not had it, except to those that `spared` has reached.
  void ask(Interrupt spared);
  // Returns whether any could be sent SIGKILL.
  bool kill();

 private:
  struct Member {
    Process process;
    bool isAsked = false;
    bool isDue = false;  // To be asked in the present round.
  };

  void addChildren(const List<Process>& rows, Process parent);
  void addNewbornsOf(Process parent);
  [[nodiscard]] const Member* find(pid_t id) const;

  pid_t keeperId_;
  List<Member> members_;  // A parent comes before its children.
};

}  // namespace keelson::keeper
