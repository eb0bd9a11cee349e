#pragma once

#include <v8-isolate.h>

#include <cstdint>

namespace profctl::js {

// V8 maps its builtins a second time, near its generated code. It runs both copies, and announces only one.
class BuiltinRange {
 public:
  explicit BuiltinRange(v8::Isolate* isolate);

  // Looks for the second copy. It is too slow for the program's own thread.
  void findCopy();
  bool contains(uintptr_t address) const { return address - _start < _size; }
  // The same place in the executable's copy; any other address stays as it is.
  uintptr_t original(uintptr_t address) const {
    return _copy != 0 && address - _copy < _size ? address - _copy + _start : address;
  }

 private:
  uintptr_t _start = 0;
  size_t _size = 0;
  uintptr_t _codeRange = 0;
  size_t _codeRangeSize = 0;
  uintptr_t _copy = 0;
};

}  // namespace profctl::js
