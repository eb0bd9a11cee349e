#include "luajit/source_names.h"

#include <sys/stat.h>

#include <algorithm>
#include <filesystem>

#include "core/descriptor.h"

namespace profctl::lua {
namespace {

constexpr std::string_view kKeyword = "function";
constexpr off_t kLargestSource = 8 << 20;
constexpr size_t kMaxChunks = 2000;
constexpr size_t kLongestExcerpt = 40;

std::string& workingFolder() {
  static std::string& folder = *new std::string;
  return folder;
}

bool isWordByte(char byte) {
  const auto lower = static_cast<uint8_t>(byte | 0x20);
  return (lower >= 'a' && lower <= 'z') || (byte >= '0' && byte <= '9') || byte == '_' || lower >= 0x80;
}
bool isNameByte(char byte) { return isWordByte(byte) || byte == '.' || byte == ':'; }

std::string_view trim(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of(" \t"), text.size()));
  return text.substr(0, text.find_last_not_of(" \t") + 1);
}

// The target of `name = `, `a.b = ` or `["name"] = `.
std::string_view assignedName(std::string_view before) {
  before = trim(before);
  if (!before.ends_with('=')) return {};
  before = trim(before.substr(0, before.size() - 1));
  if (before.size() > 4 && (before.ends_with("\"]") || before.ends_with("']"))) {
    const size_t end = before.size() - 2;
    const size_t start = before.rfind(before[end], end - 1) + 1;
    return before.substr(start, end - start);
  }
  size_t start = before.size();
  while (start > 0 && isNameByte(before[start - 1])) start--;
  return before.substr(start + (before.substr(start).starts_with('.') ? 1 : 0));
}

// Nothing unless exactly one function starts on the line.
std::optional<std::string> nameDefinedBy(std::string_view line) {
  std::optional<std::string> name;
  line = line.substr(0, line.find("--"));
  for (size_t at = line.find(kKeyword); at != std::string_view::npos; at = line.find(kKeyword, at + 1)) {
    const std::string_view after = line.substr(at + kKeyword.size());
    if ((at > 0 && isWordByte(line[at - 1])) || (!after.empty() && isWordByte(after.front()))) continue;
    const std::string_view declared = trim(after.substr(0, after.find('(')));
    if (after.find('(') == std::string_view::npos || !std::ranges::all_of(declared, isNameByte)) continue;
    if (name) return {};
    name = declared.empty() ? assignedName(line.substr(0, at)) : declared;
  }
  return name;
}

std::string sourceOf(std::string_view chunkName) {
  if (chunkName.starts_with('=')) return "";
  // A chunk that was loaded from a string without a name is named by its text.
  if (!chunkName.starts_with('@')) return std::string(chunkName);
  const std::string path = std::filesystem::path(workingFolder()) / chunkName.substr(1);
  struct stat status {};
  return stat(path.c_str(), &status) == 0 && S_ISREG(status.st_mode) && status.st_size <= kLargestSource
             ? readWholeFile(path)
             : "";
}

}  // namespace

void rememberWorkingFolder() {
  std::error_code error;
  workingFolder() = std::filesystem::current_path(error);
}

std::string fileOfChunk(std::string_view chunkName) {
  if (chunkName.starts_with('@') || chunkName.starts_with('=')) return std::string(chunkName.substr(1));
  const std::string_view excerpt = chunkName.substr(0, std::min(chunkName.find_first_of("\r\n"), kLongestExcerpt));
  return "[string \"" + std::string(excerpt) + (excerpt.size() < chunkName.size() ? "...\"]" : "\"]");
}

std::optional<std::string> SourceNames::find(std::string_view chunkName, uint32_t line) {
  auto chunk = _chunks.find(chunkName);
  if (chunk == _chunks.end()) {
    if (_chunks.size() == kMaxChunks) _chunks.clear();
    chunk = _chunks.emplace(chunkName, Definitions()).first;
    const std::string source = sourceOf(chunkName);
    for (size_t start = 0, number = 1; start < source.size(); number++) {
      const size_t end = std::min(source.find('\n', start), source.size());
      if (auto name = nameDefinedBy(std::string_view(source).substr(start, end - start))) chunk->second[number] = *name;
      start = end + 1;
    }
  }
  const auto definition = chunk->second.find(line);
  return definition != chunk->second.end() ? std::optional(definition->second) : std::nullopt;
}

}  // namespace profctl::lua
