#include <unistd.h>

#include <cstdlib>
#include <tuple>

#include "keeper/posix/tree.h"

namespace keelson::keeper {
namespace {

int64_t toNumber(const char* digits) { return std::strtoll(digits, nullptr, 10); }

// A failed write means that the owner has died, and then nobody needs the report.
void send(const auto& report) { std::ignore = write(kReportFd, &report, sizeof report); }

}  // namespace
}  // namespace keelson::keeper

int main(int count, char** words) {
  using namespace keelson::keeper;
  if (count < 5 || toNumber(words[1]) != kVersion) return 2;
  const Limits limits{.gracePeriod = toNumber(words[2]), .timeout = toNumber(words[3])};
  Tree tree;
  const StartReport started = tree.start(words + 4);
  send(started);
  if (started.failure == Failure::kNone) send(keep(tree, limits));
}
