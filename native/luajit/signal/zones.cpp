#include "luajit/signal/zones.h"

#include <bit>

#include "luajit/signal/catalog.h"

namespace profctl::lua {
namespace {

using namespace table;

constexpr uint32_t kLargestMask = 1 << 14;

// Builds hash their keys differently, so this searches, starting where the key was last time.
uint64_t valueInNodes(VmMemory& memory, uintptr_t table, uint64_t key, uint32_t& hint) {
  const uintptr_t nodes = memory.read(table + kNodes);
  const auto mask = memory.read<uint32_t>(table + kMask);
  for (uint32_t i = 0; i <= mask && mask < kLargestMask; i++) {
    const uint32_t node = (hint + i) & mask;
    if (memory.read(nodes + kNodeSize * node + kSlot) != key) continue;
    hint = node;
    return memory.read(nodes + kNodeSize * node);
  }
  return 0;
}

uint64_t elementOf(VmMemory& memory, uintptr_t table, uint32_t index) {
  if (index < memory.read<uint32_t>(table + kArraySize))
    return memory.read(memory.read(table + kArray) + kSlot * index);
  uint32_t hint = 0;
  return valueInNodes(memory, table, std::bit_cast<uint64_t>(static_cast<double>(index)), hint);
}

}  // namespace

void addZones(VmHandle& vm, VmMemory& memory, RawSample& sample) {
  if (vm.modules == 0) return;
  memory.assume(vm.modules);
  const uint64_t key = ~uint64_t{kStringType} << 47 | vm.zoneModuleName;
  const uint64_t zones = valueInNodes(memory, vm.modules, key, vm.zoneModuleNode);
  for (uint32_t depth = 1; holds(zones, kTableType) && depth <= kMaxZoneDepth; depth++) {
    const uint64_t name = elementOf(memory, pointerIn(zones), depth);
    if (name == 0 || name == ~uint64_t{0}) return;
    sample.push(kZone, catalog.addZone(holds(name, kStringType) ? memory.textOf(pointerIn(name)) : "[not a string]"));
  }
}

}  // namespace profctl::lua
