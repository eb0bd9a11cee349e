#pragma once

#include <cstring>
#include <optional>
#include <string>

namespace profctl {

struct Failure {
  std::string code;
  std::string message;
  int systemError = 0;
};

// Empty on success.
using Outcome = std::optional<Failure>;

inline Failure systemFailure(const std::string& action, int error) {
  return {"ERR_PROFCTL_IO", action + ": " + strerror(error), error};
}

}  // namespace profctl
