#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace profctl {

// Remembers recent answers in front of a slower table, at the price of one cache line a question. A new answer takes
// the place of whichever one it collides with.
template <typename Value>
class AddressCache {
 public:
  explicit AddressCache(int bits) : _shift(64 - bits), _slots(size_t{1} << bits) {}

  // Null if there is none. `detail` is a second word of the key.
  const Value* find(uintptr_t address, uint64_t detail = 0) const {
    const Slot& slot = _slots[indexOf(address, detail)];
    return slot.address == address && slot.detail == detail && slot.age == _age ? &slot.value : nullptr;
  }

  void put(uintptr_t address, uint64_t detail, Value value) {
    _slots[indexOf(address, detail)] = {address, detail, _age, value};
  }

  void clear() { _age++; }

 private:
  struct Slot {
    uintptr_t address = 0;
    uint64_t detail = 0;
    uint64_t age = 0;
    Value value = {};
  };

  size_t indexOf(uintptr_t address, uint64_t detail) const { return (address + detail) * 0x9e3779b97f4a7c15 >> _shift; }

  int _shift;
  std::vector<Slot> _slots;
  uint64_t _age = 1;
};

}  // namespace profctl
