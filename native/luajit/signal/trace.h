#pragma once

#include "luajit/signal/vm_memory.h"

namespace profctl::lua {

// What a trace would write to the Lua stack if it left at one point. Slots count from two below the trace's base.
class Snapshot {
 public:
  Snapshot() = default;
  Snapshot(VmMemory& memory, uintptr_t trace, uintptr_t entry);

  explicit operator bool() const { return _memory != nullptr; }
  uintptr_t pc() const;
  // How many slots the innermost inlined function's base is above the trace's.
  uint32_t baseOffset() const { return _position & 0xff; }
  bool changes(uint32_t slot) const { return referenceOf(slot) != 0; }
  // 0 unless the slot holds a constant. Frame links always do.
  uint64_t constantIn(uint32_t slot) const;

 private:
  uint32_t referenceOf(uint32_t slot) const;

  VmMemory* _memory = nullptr;
  uintptr_t _instructions = 0;
  uintptr_t _slots = 0;
  uint32_t _slotCount = 0;
  uint64_t _position = 0;
};

// A piece of compiled code.
class Trace {
 public:
  static constexpr uintptr_t kCode = 88;
  static constexpr uintptr_t kStackAdjustment = 102;
  static constexpr uintptr_t kNumber = 104;
  static constexpr uint32_t kMaxCount = 65536;

  Trace() = default;
  Trace(VmMemory& memory, uintptr_t global, int32_t number);
  // The VM says which trace runs, but not while that one collects garbage, and late when one jumps to another.
  static Trace around(VmMemory& memory, uintptr_t global, uintptr_t address);

  explicit operator bool() const { return _address != 0; }
  uint32_t number() const { return _number; }
  bool contains(uintptr_t address) const;
  // The last one before `address`. It marks where the interpreter would resume, which may be a few lines back.
  Snapshot snapshotAt(uintptr_t address) const;

 private:
  VmMemory* _memory = nullptr;
  uintptr_t _address = 0;
  uint32_t _number = 0;
};

}  // namespace profctl::lua
