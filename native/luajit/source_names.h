#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>

namespace profctl::lua {

// A chunk's name as people know it: a path, or as in Lua's own messages.
std::string fileOfChunk(std::string_view chunkName);

// Lua's functions have no names, so they are taken from the lines that define them.
class SourceNames {
 public:
  // Empty for a function that its definition gives no name. Nothing if there is no such definition to read.
  std::optional<std::string> find(std::string_view chunkName, uint32_t line);

 private:
  using Definitions = std::map<uint32_t, std::string>;

  std::map<std::string, Definitions, std::less<>> _chunks;
};

// Relative paths start from here, even if the program moves on.
void rememberWorkingFolder();

}  // namespace profctl::lua
