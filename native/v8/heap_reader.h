#pragma once

#include <algorithm>
#include <cstring>
#include <span>
#include <string>

#include "core/process_memory.h"
#include "core/signal/stack_memory.h"
#include "v8/layout.h"

namespace profctl::js {

// A small integer, or a pointer to a heap object with its low bit set.
using Tagged = uintptr_t;

// Reads V8's heap objects. Whatever is not there reads as 0, so that a chain of reads needs one check at its end.
class HeapReader {
 public:
  // A checked reader goes through the kernel. It is slow, but safe from any thread and with a wrong layout.
  explicit HeapReader(bool checked) : _checked(checked) {}

  static bool isObject(Tagged value) { return (value & 7) == 1 && value > kPageSize; }
  static int32_t toInteger(Tagged value) { return static_cast<int32_t>(value >> 32); }

  bool copy(uintptr_t address, void* out, size_t size) const {
    if (_checked) return readOwnMemory(address, out, size);
    memcpy(out, reinterpret_cast<const void*>(address), size);
    return true;
  }

  template <typename T = Tagged>
  T field(Tagged object, size_t offset) const {
    T value{};
    return isObject(object) && copy(object - 1 + offset, &value, sizeof value) ? value : T{};
  }

  int typeOf(Tagged object) const {
    return isObject(object) ? field<uint16_t>(field(object, 0), Layout::kInstanceType) : -1;
  }

  // The object itself, or 0 if it has another type.
  Tagged as(Tagged object, int type) const { return typeOf(object) == type ? object : 0; }
  Tagged as(Tagged object, std::span<const int> types) const {
    return std::ranges::find(types, typeOf(object)) != types.end() ? object : 0;
  }
  Tagged asArray(Tagged object) const { return as(object, layout().arrayTypes); }
  Tagged asByteArray(Tagged object) const { return as(object, layout().byteArrayTypes); }

  size_t length(Tagged array) const {
    const int32_t count = toInteger(field(array, Layout::kArrayLength));
    return count > 0 && count < kLongestArray ? count : 0;
  }

  Tagged element(Tagged array, size_t index) const {
    constexpr Tagged kWeakBit = 2;
    return index < length(array) ? field(array, Layout::kArrayData + index * 8) & ~kWeakBit : 0;
  }

  std::string bytes(Tagged array, size_t header = Layout::kArrayData) const {
    std::string content(length(array), '\0');
    return content.empty() || copy(array - 1 + header, content.data(), content.size()) ? content : "";
  }

 private:
  static constexpr int32_t kLongestArray = 1 << 24;

  bool _checked;
};

}  // namespace profctl::js
