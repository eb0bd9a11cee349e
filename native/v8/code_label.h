#pragma once

#include <optional>
#include <string_view>

#include "v8/code.h"

namespace profctl::js {

// V8 announces a function as "Tag:" + a tier mark + "name file:line:column".
struct FunctionLabel {
  FrameKind kind;
  std::string_view name;
  std::string_view file;
  SourcePlace definition;
};

// Names and files may both hold spaces, so the file's length, in UTF-16 units, tells them apart. Empty for code that
// belongs to no tier, such as a builtin that stands in for a function.
std::optional<FunctionLabel> parseFunctionLabel(std::string_view label, bool isBytecode, size_t fileLength);

// Fills in the kind, role and name of code that belongs to no script.
void nameOtherCode(std::string_view label, bool isWasm, Code& code);

}  // namespace profctl::js
