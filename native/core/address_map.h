#pragma once

#include <deque>

#include "core/id_table.h"

namespace profctl {

// Maps addresses to values that stay in their place until clear(), without a block of memory for each.
template <typename Value>
class AddressMap {
 public:
  // Null if there is none.
  Value* find(uintptr_t address) {
    const uint32_t id = _ids.get(address >> 32, static_cast<uint32_t>(address));
    return id != 0 ? &_values[id - 1] : nullptr;
  }

  Value& operator[](uintptr_t address) {
    uint32_t& id = _ids(address >> 32, static_cast<uint32_t>(address));
    if (id == 0) {
      _values.emplace_back();
      id = static_cast<uint32_t>(_values.size());
    }
    return _values[id - 1];
  }

  size_t size() const { return _values.size(); }
  void clear() { *this = {}; }

 private:
  IdTable _ids;
  std::deque<Value> _values;
};

}  // namespace profctl
