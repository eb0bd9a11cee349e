#include "v8/code_label.h"

#include <charconv>

namespace profctl::js {
namespace {

constexpr size_t kLongestPattern = 200;

bool consume(std::string_view& text, std::string_view prefix) {
  if (!text.starts_with(prefix)) return false;
  text.remove_prefix(prefix.size());
  return true;
}

std::string_view afterTag(std::string_view label) { return label.substr(label.find(':') + 1); }

bool takeTrailingNumber(std::string_view& text, uint32_t& number) {
  const size_t colon = text.rfind(':');
  if (colon == std::string_view::npos) return false;
  int64_t value = 0;
  const auto [end, error] = std::from_chars(text.data() + colon + 1, text.data() + text.size(), value);
  if (error != std::errc() || end != text.data() + text.size()) return false;
  number = value > 0 ? static_cast<uint32_t>(value) : 0;
  text = text.substr(0, colon);
  return true;
}

// Where the last `units` UTF-16 units of UTF-8 text begin.
size_t startOfSuffix(std::string_view text, size_t units) {
  size_t at = text.size();
  for (size_t counted = 0; at > 0 && counted < units;) {
    const auto byte = static_cast<uint8_t>(text[--at]);
    if ((byte & 0xc0) != 0x80) counted += byte >= 0xf0 ? 2 : 1;
  }
  return at;
}

std::optional<FrameKind> takeTier(std::string_view& text, bool isBytecode) {
  if (consume(text, "~") || isBytecode) return FrameKind::kInterpreted;
  if (consume(text, "^")) return FrameKind::kBaseline;
  consume(text, "o");
  if (!consume(text, "*") && !consume(text, "+")) return {};
  consume(text, "'");
  return FrameKind::kOptimized;
}

// "name-index-tier". A function without a name is "wasm-function[index]" or "$funcIndex".
std::string_view wasmName(std::string_view text) {
  for (const std::string_view tier : {"-liftoff", "-turbofan"}) {
    if (!text.ends_with(tier)) continue;
    text.remove_suffix(tier.size());
    return text.substr(0, text.rfind('-'));
  }
  return text;
}

Role roleOf(std::string_view builtin) {
  if (builtin.starts_with("InterpreterEntryTrampoline") || builtin.starts_with("InterpreterEnterAt"))
    return Role::kInterpreter;
  if (builtin.starts_with("RecordWrite") || (builtin.starts_with("Allocate") && builtin.ends_with("Generation")))
    return Role::kSlowPath;
  return builtin == "BaselineOutOfLinePrologue" ? Role::kBaselinePrologue : Role::kOrdinary;
}

}  // namespace

std::optional<FunctionLabel> parseFunctionLabel(std::string_view label, bool isBytecode, size_t fileLength) {
  std::string_view text = afterTag(label);
  const std::optional<FrameKind> kind = takeTier(text, isBytecode);
  if (!kind) return {};

  SourcePlace definition;
  uint32_t last = 0;
  if (takeTrailingNumber(text, last)) {
    definition = takeTrailingNumber(text, definition.line) ? SourcePlace{definition.line, last} : SourcePlace{last, 0};
  }
  size_t space = startOfSuffix(text, fileLength) - 1;
  // V8 cuts a long label short.
  if (space >= text.size() || text[space] != ' ') space = text.find(' ');
  const std::string_view file = space < text.size() ? text.substr(space + 1) : "";
  return FunctionLabel{*kind, text.substr(0, space), file, definition};
}

void nameOtherCode(std::string_view label, bool isWasm, Code& code) {
  std::string_view text = afterTag(label);
  if (isWasm) {
    code.kind = FrameKind::kWasm;
    code.name = wasmName(text);
  } else if (consume(label, "RegExp")) {
    // Newer versions write "RegExp.> src: 'pattern' flags: 'g'".
    if (label.starts_with('.') && consume(text, " '")) text = text.substr(0, text.rfind("' flags: "));
    code.kind = FrameKind::kRegExp;
    code.name = "RegExp: " + std::string(text.substr(0, kLongestPattern));
  } else if (label.starts_with("BytecodeHandler:")) {
    code.role = Role::kBytecodeHandler;
    code.name = "Builtins_" + std::string(text);
  } else {
    code.role = roleOf(text);
    code.name = (label.starts_with("Builtin:") ? "Builtins_" : "") + std::string(text);
  }
}

}  // namespace profctl::js
