#pragma once

#include <sys/mman.h>

#include <cstddef>
#include <memory>

namespace profctl {

// An array of zeros, of which only the pages that are touched take memory. Null if there is no room for it.
template <typename Value, size_t kCount>
class ZeroPages {
 public:
  ZeroPages() {
    void* pages = mmap(nullptr, kBytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (pages != MAP_FAILED) _values.reset(static_cast<Value*>(pages));
  }

  Value* get() const { return _values.get(); }
  Value& operator[](size_t index) const { return _values.get()[index]; }

 private:
  static constexpr size_t kBytes = sizeof(Value) * kCount;
  struct Unmap {
    void operator()(Value* values) const { munmap(values, kBytes); }
  };

  std::unique_ptr<Value, Unmap> _values;
};

}  // namespace profctl
