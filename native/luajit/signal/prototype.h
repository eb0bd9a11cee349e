#pragma once

#include "luajit/signal/vm_memory.h"

namespace profctl::lua {

// A Lua function's code. As in the VM, a `pc` is the address after the instruction that it means.
class Prototype {
 public:
  static constexpr uintptr_t kHeader = 104;
  // Fields that a copy needs: the size of the whole object, and the pointers that chunkName() and lineAt() follow.
  static constexpr uintptr_t kSize = 56, kChunkName = 64, kLines = 80;
  static constexpr uintptr_t kInstruction = 4;
  // The first line of the library's own functions that are written in Lua.
  static constexpr uint32_t kBuiltinLine = ~0U;

  Prototype() = default;
  Prototype(VmMemory& memory, uintptr_t bytecode);
  // Searches backwards for the function's first instruction.
  static Prototype around(VmMemory& memory, uintptr_t pc);

  explicit operator bool() const { return _bytecode != 0; }
  uintptr_t bytecode() const { return _bytecode; }
  bool contains(uintptr_t pc) const {
    return pc - _bytecode <= _length * kInstruction && pc % kInstruction == 0 && pc != 0;
  }

  std::string_view chunkName() const;
  uint32_t firstLine() const;
  // 0 if unknown.
  uint32_t lineAt(uintptr_t pc) const;
  // Tells apart most functions that start on the same line.
  uint64_t shape() const;
  uint32_t addToCatalog() const;
  // The variable or field that the call before `pc` took its function from; empty if there is none.
  std::string_view calleeName(uintptr_t pc) const;

 private:
  template <typename Value = uintptr_t>
  Value field(uintptr_t offset) const {
    return _memory->read<Value>(_bytecode - kHeader + offset);
  }
  std::string_view constant(uint32_t index) const;
  std::string_view upvalueName(uint32_t index) const;
  std::string_view localName(uint32_t slot, uint32_t position) const;

  VmMemory* _memory = nullptr;
  uintptr_t _bytecode = 0;
  uint32_t _length = 0;
};

constexpr uint8_t opcodeOf(uint32_t instruction) { return instruction & 0xff; }
constexpr uint8_t targetSlotOf(uint32_t instruction) { return instruction >> 8 & 0xff; }

}  // namespace profctl::lua
