#pragma once

#include <deque>
#include <map>

#include "v8/code.h"

namespace profctl::js {

struct PlacedCode {
  uintptr_t start = 0;
  std::shared_ptr<Code> code;
};

// Which code lies at which address. V8 never says that code has died, so newer code replaces what it overlaps, and
// what is left is swept now and then.
class CodeMap {
 public:
  void add(uintptr_t start, uint32_t size, std::shared_ptr<Code> code);
  void move(uintptr_t from, uintptr_t to, uint32_t size);
  PlacedCode find(uintptr_t address) const;
  // Call between batches of samples.
  void tidy();
  void clear();
  // While this stays the same, all code that was found is still where it was.
  uint64_t erasures() const { return _erasures; }

 private:
  struct Entry {
    uint32_t size;
    uint32_t serial;
    std::shared_ptr<Code> code;
  };
  struct Retired {
    uintptr_t start;
    uint32_t serial;
    int64_t time;
  };
  using Entries = std::map<uintptr_t, Entry>;

  void place(uintptr_t start, uint32_t size, std::shared_ptr<Code> code);
  Entries::iterator erase(Entries::iterator entry);
  std::shared_ptr<Code> bytecodeAt(uintptr_t start);
  void retireDeadCode();

  Entries _entries;
  uint32_t _lastSerial = 0;
  uint64_t _erasures = 0;
  std::deque<Retired> _retired;
  size_t _sizeAfterSweep = 0;
};

}  // namespace profctl::js
