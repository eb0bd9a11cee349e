#include "v8/code_locator.h"

#include "v8/code_tables.h"

namespace profctl::js {
namespace {

constexpr size_t kSearchesPerBatch = 16;

bool isAfter(uint32_t version, uint32_t other) { return static_cast<int32_t>(version - other) > 0; }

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
  if (!std::exchange(_sawCode, true)) _builtins.findCopy();
  _map.add(_builtins.original(event.start), event.size, std::move(event.code));
}

void CodeLocator::tidy() {
  _map.tidy();
  _searchedInVain.clear();
}

PlacedCode CodeLocator::find(uintptr_t address) {
  const uintptr_t original = _builtins.original(address);
  PlacedCode placed = _map.find(original);
  placed.start += address - original;
  return placed;
}

PlacedCode CodeLocator::discover(uintptr_t address) {
  if (!_sawCode || _searchedInVain.contains(address) || _searchedInVain.size() >= kSearchesPerBatch) return {};
  if (takeLateWasm(address) || addUnannounced(address)) return find(address);
  _searchedInVain.insert(address);
  return {};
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
