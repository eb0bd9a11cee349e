#include "luajit/signal/trace.h"

#include <atomic>
#include <initializer_list>

#include "luajit/signal/prototype.h"

namespace profctl::lua {
namespace {

enum TraceField : uint8_t { kSnapshotCount = 10, kInstructions = 32, kSnapshots = 48, kSlotMap = 56, kCodeSize = 84 };
enum SnapshotField : uint8_t { kMapOffset = 0, kCodeOffset = 6, kSlotCount = 10, kSnapshotSize = 12 };

constexpr uintptr_t kTableSizeAfterTable = 12;
constexpr uint32_t kFirstVariable = 0x8000;
constexpr uintptr_t kMapEntry = 4;

// Only hints: a number found here is checked.
std::atomic<uint16_t> recentTraces[256];

uint32_t tableSize(VmMemory& memory, uintptr_t global) {
  const uint32_t size = layout.traces != 0 ? memory.read<uint32_t>(global + layout.traces + kTableSizeAfterTable) : 0;
  return size <= Trace::kMaxCount ? size : 0;
}

}  // namespace

Snapshot::Snapshot(VmMemory& memory, uintptr_t trace, uintptr_t entry)
    : _memory(&memory),
      _instructions(memory.read(trace + kInstructions)),
      _slots(memory.read(trace + kSlotMap) + kMapEntry * memory.read<uint32_t>(entry + kMapOffset)),
      _slotCount(memory.read<uint8_t>(entry + kSlotCount)),
      _position(memory.read<uint64_t>(_slots + kMapEntry * _slotCount)) {}

uintptr_t Snapshot::pc() const { return (_position >> 8) + Prototype::kInstruction; }

uint32_t Snapshot::referenceOf(uint32_t slot) const {
  for (uint32_t i = 0; i < _slotCount; i++) {
    const auto entry = _memory->read<uint32_t>(_slots + kMapEntry * i);
    if (entry >> 24 == slot) return entry & 0xffff;
  }
  return 0;
}

// A wide constant takes the place of the next instruction.
uint64_t Snapshot::constantIn(uint32_t slot) const {
  const uint32_t reference = referenceOf(slot);
  return reference != 0 && reference < kFirstVariable ? _memory->read<uint64_t>(_instructions + 8 * (reference + 1))
                                                      : 0;
}

Trace::Trace(VmMemory& memory, uintptr_t global, int32_t number) : _memory(&memory), _number(number) {
  if (number <= 0 || _number >= tableSize(memory, global)) return;
  const uintptr_t address = memory.read(memory.read(global + layout.traces) + sizeof(uintptr_t) * _number);
  if (memory.is(address, kTraceType)) _address = address;
}

Trace Trace::around(VmMemory& memory, uintptr_t global, uintptr_t address) {
  std::atomic<uint16_t>& recent = recentTraces[address / 16 % 256];
  for (const int32_t hint :
       {memory.read<int32_t>(global + layout.vmState), int32_t{recent.load(std::memory_order_relaxed)}}) {
    if (const Trace trace(memory, global, hint); trace.contains(address)) return trace;
  }
  for (int32_t number = static_cast<int32_t>(tableSize(memory, global)) - 1; number > 0; number--) {
    const Trace trace(memory, global, number);
    if (!trace.contains(address)) continue;
    recent.store(number, std::memory_order_relaxed);
    return trace;
  }
  return {};
}

bool Trace::contains(uintptr_t address) const {
  return _address != 0 && address - _memory->read(_address + kCode) < _memory->read<uint32_t>(_address + kCodeSize);
}

Snapshot Trace::snapshotAt(uintptr_t address) const {
  if (!contains(address)) return {};
  const uintptr_t offset = address - _memory->read(_address + kCode);
  const uintptr_t snapshots = _memory->read(_address + kSnapshots);
  uint32_t low = 0;
  for (uint32_t high = _memory->read<uint16_t>(_address + kSnapshotCount); high - low > 1;) {
    const uint32_t middle = (low + high) / 2;
    (offset < _memory->read<uint16_t>(snapshots + kSnapshotSize * middle + kCodeOffset) ? high : low) = middle;
  }
  return {*_memory, _address, snapshots + kSnapshotSize * low};
}

}  // namespace profctl::lua
