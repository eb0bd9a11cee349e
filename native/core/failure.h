#pragma once

#include <cerrno>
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

// With the limit behind it, where there is one.
inline std::string describeError(int error) {
  std::string text = strerror(error);
  if (error == EMFILE) return text + " (the limit is ulimit -n)";
  return error == EFBIG ? text + " (the limit is ulimit -f)" : text;
}

inline Failure systemFailure(const std::string& action, int error) {
  return {"ERR_PROFCTL_IO", action + ": " + describeError(error), error};
}

}  // namespace profctl
