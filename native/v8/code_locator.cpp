#include "v8/code_locator.h"

#include "v8/code_tables.h"

namespace profctl::js {
namespace {

constexpr size_t kSearchesPerBatch = 16;

bool isAfter(uint32_t version, uint32_t other) { return static_cast<int32_t>(version - other) > 0; }

bool startAlike(uintptr_t one, uintptr_t other) {
  char first[256];
  char second[sizeof first];
  return readOwnMemory(one, first, sizeof first) && readOwnMemory(other, second, sizeof second) &&
         memcmp(first, second, sizeof first) == 0;
}

}  // namespace

void CodeLocator::takeEvents() {
  if (_log->take(_waiting)) return;
  _lostEvents = true;
  _map.clear();
}

void CodeLocator::advanceTo(uint32_t version) {
  if (std::exchange(_version, version) == version) return;
  if (_waiting.empty() || isAfter(version, _waiting.back().version)) takeEvents();
  for (; !_waiting.empty() && !isAfter(_waiting.front().version, version); _waiting.pop_front())
    apply(_waiting.front());
}

void CodeLocator::apply(CodeEvent& event) {
  if (event.movedFrom != 0) {
    _map.move(event.movedFrom, event.start, event.size);
    return;
  }
  if (_builtins == 0 && event.code->name.starts_with("Builtins_")) _builtins = event.start;
  _map.add(event.start, event.size, std::move(event.code));
}

void CodeLocator::tidy() {
  _map.tidy();
  _searchedInVain.clear();
}

PlacedCode CodeLocator::find(uintptr_t address) {
  if (address - _builtinsCopy >= _builtinsCopySize) return _map.find(address);
  PlacedCode placed = _map.find(address - _builtinsCopy + _builtins);
  placed.start += _builtinsCopy - _builtins;
  return placed;
}

PlacedCode CodeLocator::discover(uintptr_t address) {
  if (_builtins == 0 || _searchedInVain.contains(address) || _searchedInVain.size() >= kSearchesPerBatch) return {};
  if (findBuiltinsCopy(address) || takeLateWasm(address) || addUnannounced(address)) return find(address);
  _searchedInVain.insert(address);
  return {};
}

bool CodeLocator::findBuiltinsCopy(uintptr_t address) {
  if (_builtinsCopy != 0) return false;
  for (const Mapping& mapping : readMappings()) {
    if (address < mapping.start || address >= mapping.end || !startAlike(mapping.start, _builtins)) continue;
    _builtinsCopy = mapping.start;
    _builtinsCopySize = mapping.end - mapping.start;
  }
  return _builtinsCopy != 0;
}

// WebAssembly compiled in the background starts to run before it is announced. It never moves.
bool CodeLocator::takeLateWasm(uintptr_t address) {
  takeEvents();
  for (const CodeEvent& event : _waiting) {
    if (!event.code || event.code->kind != FrameKind::kWasm || address - event.start >= event.size) continue;
    _map.add(event.start, event.size, event.code);
    return true;
  }
  return false;
}

// V8's list of existing code leaves out a loop that was optimised while it ran: just what a stuck process is running.
bool CodeLocator::addUnannounced(uintptr_t address) {
  const std::optional<UnannouncedCode> found = sawLayoutMismatch() ? std::nullopt : searchForCode(address);
  const PlacedCode function = found ? _map.find(found->bytecode) : PlacedCode{};
  if (!found || !function.code || function.start != found->bytecode) return false;

  auto code = std::make_shared<Code>();
  code->kind = FrameKind::kOptimized;
  code->name = function.code->name;
  code->definition = function.code->definition;
  code->script = function.code->script;
  if (!readTables(HeapReader(true), found->start, *code)) return false;
  // Its size is not known, so the entry grows as later addresses are found.
  _map.add(found->start, static_cast<uint32_t>(address - found->start + 1), std::move(code));
  return true;
}

}  // namespace profctl::js
