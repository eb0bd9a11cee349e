#pragma once

#include <array>
#include <cstdint>

#include "core/process_memory.h"

namespace profctl::js {

// A copy of a class's virtual table in which functions can be replaced. Only objects that are pointed at it change.
// It must outlast them.
class VtableCopy {
 public:
  explicit VtableCopy(const void* object) : _original(tableOf(object)) {
    _complete = readOwnMemory(reinterpret_cast<uintptr_t>(_original - kPrefix), _words.data(), sizeof _words);
  }

  template <typename Function>
  void replace(size_t slot, Function* function) {
    if (slot < kMaxSlots) _words[kPrefix + slot] = reinterpret_cast<uintptr_t>(function);
    else _complete = false;
  }

  template <typename Function>
  Function* original(size_t slot) const {
    return reinterpret_cast<Function*>(_original[slot]);
  }

  bool isUsedBy(const void* object) const { return tableOf(object) == &_words[kPrefix]; }

  // False if the object is of another class.
  bool install(void* object) {
    if (_complete && tableOf(object) == _original) {
      __atomic_store_n(static_cast<const uintptr_t**>(object), &_words[kPrefix], __ATOMIC_RELEASE);
    }
    return isUsedBy(object);
  }

  // A table that someone has put on top of this one stays.
  void uninstall(void* object) const {
    if (isUsedBy(object)) __atomic_store_n(static_cast<const uintptr_t**>(object), _original, __ATOMIC_RELEASE);
  }

 private:
  // The offset to the top of the object, and the type's description.
  static constexpr size_t kPrefix = 2;
  static constexpr size_t kMaxSlots = 24;

  static const uintptr_t* tableOf(const void* object) { return *static_cast<const uintptr_t* const*>(object); }

  const uintptr_t* _original;
  std::array<uintptr_t, kPrefix + kMaxSlots> _words{};
  bool _complete;
};

}  // namespace profctl::js
