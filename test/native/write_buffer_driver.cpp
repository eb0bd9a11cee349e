// Usage: driver CAPACITY REPLY... Each reply scripts one call of the writer, which takes everything once they run out:
// "take:N", "fail:ERRNO", "overrun" or "stop". Commands: "put TEXT", "flush" and "state".
#include <algorithm>
#include <cerrno>
#include <cstdlib>
#include <iostream>
#include <string>
#include <vector>

#include "core/write_buffer.h"

namespace {

size_t scriptedWriter(const void** data, size_t length, void* context) {
  char**& replies = *static_cast<char***>(context);
  const char* reply = *replies != nullptr ? *replies++ : "all";
  const std::string_view action = reply;
  if (action == "overrun") return length + 1;
  if (action.starts_with("fail:")) {
    errno = atoi(reply + 5);
    return 0;
  }
  if (action.starts_with("take:")) length = std::min<size_t>(length, atoi(reply + 5));
  std::cout << "wrote " << std::string_view(static_cast<const char*>(*data), length) << '\n';
  if (action == "stop") *data = nullptr;
  return length;
}

}  // namespace

int main(int, char** argv) {
  std::vector<uint8_t> storage(atoi(argv[1]));
  char** replies = argv + 2;
  profctl::WriteBuffer buffer(scriptedWriter, static_cast<void*>(&replies), storage.data(), storage.size());
  for (std::string line; std::getline(std::cin, line);) {
    // The buffer must not mistake an earlier errno for the writer's.
    errno = EDOM;
    if (line.starts_with("put ")) buffer.put(std::string_view(line).substr(4));
    else if (line == "flush") buffer.flush();
    else printf("stopped=%d failed=%d errno=%d\n", buffer.stopped(), buffer.failed(), buffer.savedErrno());
  }
}
