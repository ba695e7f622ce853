// What the addon and the keeper say to each other. The keeper is the small program that stands
// between a command and its owner; docs/architecture.md says why it exists.
//
//   keelson-keeper VERSION GRACE_PERIOD TIMEOUT PROGRAM [ARGUMENT...]
//
// The keeper writes one StartReport and, if the command has started, one EndReport.
#pragma once

#include <cstdint>
#include <string_view>

namespace keelson::keeper {

// src/process/keeper.ts has the same two.
constexpr std::string_view kName = "keelson-keeper";
constexpr int64_t kVersion = 1;

// A pipe that carries nothing. The owner closes it to stop the tree, and so does the owner's death.
constexpr int kLifelineFd = 3;
constexpr int kReportFd = 4;
// Up to two more are the reading ends of captured output. The keeper only holds them open, so that
// a command which prints in its clean-up does not die of SIGPIPE after the owner's death.
constexpr int kLastFd = 6;

enum class Failure : int32_t { kNone, kCannotStart, kCannotListProcesses };

struct StartReport {
  int32_t keeperId = 0;
  int32_t commandId = 0;
  Failure failure = Failure::kNone;
  int32_t systemCode = 0;  // errno or GetLastError().
};

// Why the keeper began to end the tree.
enum class Cause : int32_t { kCommandEnded, kStopped, kTimedOut };

// How the command ended. While it has not, there is neither a code nor a signal.
struct Status {
  int64_t code = -1;
  int64_t signal = 0;

  [[nodiscard]] bool hasEnded() const { return code >= 0 || signal != 0; }
};

struct EndReport {
  Status status;
  Cause cause = Cause::kCommandEnded;
  int32_t hasSurvivors = 0;  // Whether processes are left that the keeper cannot end.
};

}  // namespace keelson::keeper
