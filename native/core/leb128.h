#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace profctl {

inline void putUleb(std::string& out, uint64_t value) {
  while (value >= 0x80) {
    out.push_back(static_cast<char>(value | 0x80));
    value >>= 7;
  }
  out.push_back(static_cast<char>(value));
}

inline void putSleb(std::string& out, int64_t value) {
  while (value < -0x40 || value >= 0x40) {
    out.push_back(static_cast<char>(value | 0x80));
    value >>= 7;
  }
  out.push_back(static_cast<char>(value & 0x7f));
}

inline void putString(std::string& out, std::string_view text) {
  putUleb(out, text.size());
  out.append(text);
}

}  // namespace profctl
