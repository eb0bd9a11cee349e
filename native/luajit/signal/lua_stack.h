#pragma once

#include "luajit/signal/prototype.h"
#include "luajit/signal/trace.h"
#include "luajit/signal/words.h"

namespace profctl::lua {

struct Function {
  Function() = default;
  Function(VmMemory& memory, uintptr_t address);
  // The one whose frame has this base.
  static Function ofFrame(VmMemory& memory, uintptr_t base);

  explicit operator bool() const { return address != 0 || code; }

  uintptr_t address = 0;
  uint8_t id = function::kLuaId;
  Prototype code;
};

// A frame, and where in its function it is. A `pc` that is not in the function only costs the line.
struct Position {
  uintptr_t base = 0;
  uintptr_t pc = 0;
};

// A cursor over one coroutine's frames, from the top down. Every step is checked against the one before it.
class LuaStack {
 public:
  LuaStack() = default;
  LuaStack(VmMemory& memory, uintptr_t state);

  uintptr_t state() const { return _state; }
  bool holds(uintptr_t base) const { return base > _bottom && base <= _limit && base % kSlot == 0; }
  bool finished() const { return _at.base <= _bottom; }

  void moveTo(Position position);
  void moveTo(uintptr_t traceBase, const Snapshot& snapshot);
  void setPc(uintptr_t pc) { _at.pc = pc; }

  // Adds the frames down to the one that C called. If they do not fit together, it adds none.
  bool addFramesCalledByC(RawSample& sample);
  // The innermost Lua function of the program and its line, or 0. `cframe` is the newest one. `passedLuaBuiltin` may
  // be null.
  uint64_t innermostPlace(uintptr_t cframe, bool* passedLuaBuiltin);

 private:
  enum Step : uint8_t { kMoved, kLeftForC, kBroken };

  bool isInlined(uintptr_t address) const { return _snapshot && address >= _traceBase; }
  uint32_t snapshotSlot(uintptr_t address) const { return (address - _traceBase) / kSlot + 2; }
  uint64_t slotAt(uintptr_t address);
  bool readFunction(Function& function);
  Step step();
  uintptr_t takeStoredPc(uintptr_t& cframe);
  uint32_t catalogEntryOf(const Function& function);

  VmMemory* _memory = nullptr;
  uintptr_t _state = 0;
  uintptr_t _bottom = 0;
  uintptr_t _limit = 0;
  Position _at;
  bool _pcIsCertain = false;
  uintptr_t _traceBase = 0;
  Snapshot _snapshot;
  // Recursion would otherwise hash the same name at every level.
  uintptr_t _lastCode = 0;
  uint32_t _lastEntry = 0;
};

}  // namespace profctl::lua
