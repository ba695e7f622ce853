// posix_family LOG SEED LIFE: a random family of processes that are hard to get rid of.
// Each member appends a line to LOG. The first one exits after LIFE ms, or never if that is -1.
#include <fcntl.h>
#include <unistd.h>

#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <random>
#include <string>

namespace {

constexpr unsigned kLongestLife = 200;  // Seconds, so that a failed test leaves nothing for good.

void sleepFor(unsigned long milliseconds) { usleep(static_cast<useconds_t>(milliseconds * 1000)); }

}  // namespace

int main(int count, char** words) {
  const int log = open(words[1], O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC, 0600);
  std::mt19937 random(static_cast<unsigned>(std::atol(words[2])));
  const long life = std::atol(words[3]);
  int depth = count > 4 ? std::atoi(words[4]) : 0;
  const auto oneIn = [&](unsigned odds) { return random() % odds == 0; };

  for (bool isNewborn = true; isNewborn;) {
    isNewborn = false;
    alarm(kLongestLife);
    dprintf(log, "%d\n", getpid());
    if (oneIn(3)) std::signal(SIGTERM, SIG_IGN);
    if (depth > 0 && oneIn(3)) setsid();
    if (depth > 0 && oneIn(4)) setpgid(0, 0);
    // A run of processes that each fork and exit at once, so that no id is good for long.
    for (int hops = depth > 0 && oneIn(6) ? 50 : 0; hops > 0; --hops) {
      if (fork() > 0) _exit(0);
      alarm(kLongestLife);
    }
    for (auto children = depth < 3 ? 1 + (random() % 3) : 0; children > 0 && !isNewborn;
         --children) {
      if (oneIn(2)) sleepFor(random() % 10);
      const auto seed = random();
      if (fork() != 0) continue;
      isNewborn = true;
      ++depth;
      random.seed(seed);
    }
    if (isNewborn && oneIn(3)) {
      char* noEnvironment[] = {nullptr};
      execle(words[0], words[0], words[1], std::to_string(random()).c_str(), "-1",
             std::to_string(depth).c_str(), nullptr, noEnvironment);
    }
  }

  if (depth == 0 && life >= 0) sleepFor(static_cast<unsigned long>(life));
  if (depth == 0 ? life >= 0 : oneIn(3)) return 0;  // Its children become orphans.
  if (depth > 0 && oneIn(8)) std::raise(SIGSTOP);
  while (true) pause();
}
