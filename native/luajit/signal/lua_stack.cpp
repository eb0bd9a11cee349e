#include "luajit/signal/lua_stack.h"

#include "luajit/signal/catalog.h"

namespace profctl::lua {
namespace {

// Below a frame's base lie its function and a link: the caller's pc, or a distance with one of these in the low bits.
enum Link : uint8_t { kFromC = 1, kContinuation, kVarargs, kFromProtectedC = 5 };
constexpr uint64_t kFfiCallback = 1;
// The VM keeps spare slots beyond the stack's stated end.
constexpr uintptr_t kSpareSlots = 16;
constexpr uint32_t kAttemptsToName = 4;

void nameFromCallSite(uint32_t callee, const Prototype& caller, uintptr_t pc) {
  Catalog::Entry& entry = catalog[callee];
  if (entry.name != 0 || entry.attempts >= kAttemptsToName) return;
  entry.attempts++;
  if (const std::string_view name = caller.calleeName(pc); !name.empty()) entry.name = catalog.add(name);
}

}  // namespace

Function::Function(VmMemory& memory, uintptr_t object) {
  if (!memory.is(object, kFunctionType)) return;
  id = memory.read<uint8_t>(object + function::kFastId);
  if (id == function::kLuaId) code = Prototype(memory, memory.read(object + function::kBytecode));
  if (id != function::kLuaId || code) address = object;
}

Function Function::ofFrame(VmMemory& memory, uintptr_t base) {
  const uint64_t value = memory.read(base - 2 * kSlot);
  return lua::holds(value, kFunctionType) ? Function(memory, pointerIn(value)) : Function();
}

LuaStack::LuaStack(VmMemory& memory, uintptr_t state)
    : _memory(&memory),
      _state(state),
      _bottom(memory.read(state + state::kStack) + 2 * kSlot),
      _limit(memory.read(state + state::kMaxStack) + kSpareSlots * kSlot),
      _at{memory.read(state + state::kBase)} {}

void LuaStack::moveTo(Position position) {
  _at = position;
  _pcIsCertain = false;
  _traceBase = 0;
  _snapshot = {};
}

void LuaStack::moveTo(uintptr_t traceBase, const Snapshot& snapshot) {
  moveTo({traceBase + kSlot * (snapshot ? snapshot.baseOffset() : 0), snapshot ? snapshot.pc() : 0});
  _traceBase = traceBase;
  _snapshot = snapshot;
}

uint64_t LuaStack::slotAt(uintptr_t address) {
  return isInlined(address) ? _snapshot.constantIn(snapshotSlot(address)) : _memory->read(address);
}

// Leaves `function` empty for a frame that has none: the VM's own, or an inlined builtin that cannot be told.
bool LuaStack::readFunction(Function& function) {
  const uintptr_t slot = _at.base - 2 * kSlot;
  const bool afterTailCall = _snapshot && _at.base == _traceBase && (_snapshot.changes(0) || _snapshot.changes(1));
  if (isInlined(slot) || afterTailCall) {
    function = Function(*_memory, _snapshot.constantIn(afterTailCall ? 0 : snapshotSlot(slot)));
    if (!function) function.code = Prototype::around(*_memory, _at.pc);
    return true;
  }
  function = Function::ofFrame(*_memory, _at.base);
  if (!function) return lua::holds(_memory->read(slot), kStateType);
  const bool mustContainPc = _pcIsCertain || (_snapshot && _at.base == _traceBase && function.code);
  return !mustContainPc || function.code.contains(_at.pc);
}

LuaStack::Step LuaStack::step() {
  uint64_t link = slotAt(_at.base - kSlot);
  // A function with varargs has moved itself above them, and left its first frame below.
  if ((link & 7) == kVarargs) {
    _at.base -= link & ~uint64_t{7};
    if (!holds(_at.base)) return kBroken;
    link = slotAt(_at.base - kSlot);
  }

  const uintptr_t base = _at.base;
  const bool isPc = link % Prototype::kInstruction == 0;
  if (isPc && !_memory->has(link - Prototype::kInstruction, Prototype::kInstruction)) return kBroken;
  _pcIsCertain = isPc;
  if (isPc) _at = {base - kSlot * (2 + targetSlotOf(_memory->read<uint32_t>(link - Prototype::kInstruction))), link};
  else _at = {base - (link & ~uint64_t{7}), 0};
  if (_at.base >= base || _at.base < _bottom) return kBroken;

  const uint8_t kind = isPc ? 0 : link & 7;
  if (kind == kFromC || kind == kFromProtectedC) return kLeftForC;
  if (kind == kContinuation && !isInlined(base - kSlot) && slotAt(base - 4 * kSlot) == kFfiCallback) return kLeftForC;
  if (kind == kContinuation) _at.pc = slotAt(base - 3 * kSlot);
  return finished() ? kBroken : kMoved;
}

uint32_t LuaStack::catalogEntryOf(const Function& function) {
  if (function.id == function::kHostId)
    return catalog.add({}, 0, _memory->read(function.address + function::kHostFunction));
  if (!function.code) return 0;
  if (function.code.bytecode() != _lastCode) _lastEntry = function.code.addToCatalog();
  _lastCode = function.code.bytecode();
  return _lastEntry;
}

bool LuaStack::addFramesCalledByC(RawSample& sample) {
  const uint32_t wordsBefore = sample.header.wordCount;
  uint32_t callee = 0;
  for (Function function; holds(_at.base) && readFunction(function);) {
    const uint32_t entry = catalogEntryOf(function);
    if (function.code) {
      const bool onTrace = _traceBase != 0 && _at.base >= _traceBase;
      const uint8_t tag = !onTrace ? kInterpreted : _at.base > _traceBase ? kInlined : kCompiled;
      sample.push(tag, makePlace(entry, function.code.lineAt(_at.pc)));
      if (callee != 0 && _pcIsCertain) nameFromCallSite(callee, function.code, _at.pc);
    } else if (function) {
      sample.push(function.id == function::kHostId ? kHostFunction : kBuiltin,
                  function.id == function::kHostId ? entry : function.id);
    }
    callee = entry;

    const Step result = sample.header.wordCount < kMaxFrames ? step() : kLeftForC;
    if (result == kLeftForC) return true;
    if (result == kBroken) break;
  }
  sample.header.wordCount = wordsBefore;
  return false;
}

uintptr_t LuaStack::takeStoredPc(uintptr_t& cframe) {
  for (cframe &= ~cframe::kFlags; cframe != 0;) {
    const uintptr_t taken = cframe;
    cframe = _memory->read(taken + cframe::kPrevious) & ~cframe::kFlags;
    if (_memory->read<int32_t>(taken + cframe::kResults) >= 0) return _memory->read(taken + cframe::kPc);
  }
  return 0;
}

uint64_t LuaStack::innermostPlace(uintptr_t cframe, bool* passedLuaBuiltin) {
  const uintptr_t storedPc = takeStoredPc(cframe);
  if (_traceBase == 0) _at.pc = storedPc;
  for (Function function; holds(_at.base) && readFunction(function);) {
    if (function.code && function.code.firstLine() != Prototype::kBuiltinLine) {
      return makePlace(catalogEntryOf(function), function.code.lineAt(_at.pc));
    }
    if (function.code && passedLuaBuiltin != nullptr) *passedLuaBuiltin = true;
    const Step result = step();
    if (result == kBroken) break;
    if (result == kLeftForC) _at.pc = takeStoredPc(cframe);
  }
  return 0;
}

}  // namespace profctl::lua
