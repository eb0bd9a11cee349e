#include "core/demangle.h"

#include <cxxabi.h>

#include <cstdlib>

namespace profctl {
namespace {

std::string withoutParameters(std::string name) {
  const size_t close = name.rfind(')');
  // Only qualifiers such as " const &" may follow a parameter list.
  if (close == std::string::npos || name.find_first_of(":>}", close) != std::string::npos) return name;
  int depth = 0;
  for (size_t at = close; at > 0; at--) {
    if (name[at] == ')') depth++;
    if (name[at] == '(' && --depth == 0) return name.substr(0, at);
  }
  return name;
}

// Template functions are demangled with their return type in front.
std::string withoutReturnType(std::string name) {
  if (!name.ends_with('>') || name.find("operator") != std::string::npos) return name;
  int depth = 0;
  for (size_t at = name.size(); at-- > 0;) {
    if (name[at] == '>' || name[at] == ')') depth++;
    if (name[at] == '<' || name[at] == '(') depth--;
    if (name[at] == ' ' && depth == 0 && name.compare(at, 8, " const::") != 0) return name.substr(at + 1);
  }
  return name;
}

}  // namespace

std::string functionName(const std::string& symbol) {
  std::string bare = symbol.substr(0, symbol.find('@'));
  if (!bare.starts_with("_Z")) {
    for (const char* suffix : {".part.", ".isra.", ".constprop.", ".cold", ".lto_priv.", ".llvm."}) {
      bare = bare.substr(0, bare.find(suffix));
    }
    return bare;
  }
  char* demangled = abi::__cxa_demangle(bare.substr(0, bare.find('.')).c_str(), nullptr, nullptr, nullptr);
  // Rust's names hold dots of their own.
  if (demangled == nullptr) demangled = abi::__cxa_demangle(bare.c_str(), nullptr, nullptr, nullptr);
  if (demangled == nullptr) return bare;
  std::string name = withoutReturnType(withoutParameters(demangled));
  free(demangled);
  return name;
}

}  // namespace profctl
