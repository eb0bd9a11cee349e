#include "luajit/signal/prototype.h"

#include "luajit/signal/catalog.h"

namespace profctl::lua {
namespace {

enum Field : uint8_t {
  kLength = 12,
  kConstants = 32,
  kFirstLine = 72,
  kLineCount = 76,
  kUpvalueNames = 88,
  kLocalNames = 96,
};

constexpr uint32_t kLongestFunction = 1 << 26;
constexpr uint32_t kLongestSearch = 1 << 14;
constexpr uint32_t kLongestArgumentList = 256;
constexpr uint32_t kMaxLocals = 2000;
// Locals that the compiler makes for loops have a number below this in place of a name.
constexpr uint8_t kFirstNameByte = 7;

uint32_t readUleb(VmMemory& memory, uintptr_t& at) {
  uint32_t value = 0;
  for (unsigned shift = 0; shift < 32; shift += 7) {
    const auto byte = memory.read<uint8_t>(at++);
    value |= static_cast<uint32_t>(byte & 0x7f) << shift;
    if (byte < 0x80) break;
  }
  return value;
}

}  // namespace

Prototype::Prototype(VmMemory& memory, uintptr_t bytecode) : _memory(&memory) {
  if (!memory.is(bytecode - kHeader, kPrototypeType)) return;
  const auto length = memory.read<uint32_t>(bytecode - kHeader + kLength);
  if (length == 0 || length > kLongestFunction) return;
  _bytecode = bytecode;
  _length = length;
}

Prototype Prototype::around(VmMemory& memory, uintptr_t pc) {
  uintptr_t at = pc - kInstruction;
  for (uint32_t steps = 0; steps < kLongestSearch && memory.has(at, kInstruction); steps++, at -= kInstruction) {
    if (memory.read<uint8_t>(at) < layout.opcodes.firstHeader) continue;
    const Prototype prototype(memory, at);
    return prototype.contains(pc) ? prototype : Prototype();
  }
  return {};
}

std::string_view Prototype::chunkName() const { return _memory->textOf(field(kChunkName)); }
uint32_t Prototype::firstLine() const { return field<uint32_t>(kFirstLine); }

uint32_t Prototype::lineAt(uintptr_t pc) const {
  const uintptr_t lines = contains(pc) ? field(kLines) : 0;
  if (lines == 0) return 0;
  // The table leaves out the header.
  const uintptr_t passed = (pc - _bytecode) / kInstruction;
  if (passed < 2) return firstLine();
  const auto count = field<uint32_t>(kLineCount);
  if (count <= UINT8_MAX) return firstLine() + _memory->read<uint8_t>(lines + passed - 2);
  if (count <= UINT16_MAX) return firstLine() + _memory->read<uint16_t>(lines + 2 * (passed - 2));
  return firstLine() + _memory->read<uint32_t>(lines + 4 * (passed - 2));
}

uint64_t Prototype::shape() const { return uint64_t{field<uint32_t>(kLineCount)} << 32 | _length; }
uint32_t Prototype::addToCatalog() const { return catalog.add(chunkName(), firstLine(), shape()); }

std::string_view Prototype::calleeName(uintptr_t pc) const {
  const uint8_t slot = targetSlotOf(_memory->read<uint32_t>(pc - kInstruction));
  uintptr_t at = pc - 2 * kInstruction;
  for (uint32_t steps = 0; steps < kLongestArgumentList && at > _bytecode; steps++, at -= kInstruction) {
    const auto instruction = _memory->read<uint32_t>(at);
    if (targetSlotOf(instruction) != slot) continue;
    const uint8_t opcode = opcodeOf(instruction);
    const uint32_t operand = instruction >> 16;
    if (opcode == layout.opcodes.getGlobal) return constant(operand);
    if (opcode == layout.opcodes.getField) return constant(operand & 0xff);
    if (opcode == layout.opcodes.getUpvalue) return upvalueName(operand);
    if (opcode == layout.opcodes.move) return localName(operand, (at - _bytecode) / kInstruction);
    break;
  }
  return {};
}

std::string_view Prototype::constant(uint32_t index) const {
  return _memory->textOf(_memory->read(field(kConstants) - kSlot * (index + 1)));
}

std::string_view Prototype::upvalueName(uint32_t index) const {
  uintptr_t at = field(kUpvalueNames);
  if (at == 0 || index > UINT8_MAX) return {};
  for (; index > 0; index--) at += _memory->textEndingInZero(at).size() + 1;
  return _memory->textEndingInZero(at);
}

// Each local is its name, how long after the one before it begins, and how long it lasts.
std::string_view Prototype::localName(uint32_t slot, uint32_t position) const {
  uintptr_t at = field(kLocalNames);
  for (uint32_t start = 0, seen = 0; seen < kMaxLocals && _memory->read<uint8_t>(at) != 0; seen++) {
    const std::string_view name = _memory->read<uint8_t>(at) < kFirstNameByte ? "" : _memory->textEndingInZero(at);
    at += name.size() + 1;
    start += readUleb(*_memory, at);
    if (start > position) break;
    if (position < start + readUleb(*_memory, at) && slot-- == 0) return name;
  }
  return {};
}

}  // namespace profctl::lua
