// The VM's own idea of the top frame is stale for most of the time, so it has to be worked out. The interpreter keeps
// the base in rdx and the pc in rbx. Around calls that cannot fail it moves the base to rbp, and around the others it
// stores both. A trace stores its base once, and its snapshots give the rest.
#include "luajit/signal/top_frame.h"

#include <initializer_list>

namespace profctl::lua {
namespace {

constexpr uintptr_t kSearchedWords = 24;

class Finder {
 public:
  Finder(const StackWalk& walk, uintptr_t cframe, VmMemory& memory, LuaStack& stack, RawSample& sample)
      : _walk(walk),
        _memory(memory),
        _stack(stack),
        _sample(sample),
        _global(memory.read(stack.state() + state::kGlobal)),
        _storedBase(memory.read(stack.state() + state::kBase)),
        _storedPc(memory.read(cframe + cframe::kPc)) {}

  bool find() {
    const uintptr_t traceBase = _memory.read(_global + layout.traceBase);
    if (_stack.holds(traceBase)) return onTrace(traceBase);
    return _walk.atLeaf() && layout.inInterpreter(_walk.address()) ? inInterpreter() : belowHelper();
  }

 private:
  bool attempt(Position position) {
    _stack.moveTo(position);
    return _stack.addFramesCalledByC(_sample);
  }

  Function functionAt(uintptr_t base) { return _stack.holds(base) ? Function::ofFrame(_memory, base) : Function(); }

  bool onTrace(uintptr_t base) {
    uintptr_t address = _walk.address();
    Trace trace;
    if (layout.inInterpreter(address)) {
      // A trace has called one of the interpreter's subroutines, or is being entered or left.
      trace = Trace(_memory, _global, _memory.read<int32_t>(_global + layout.vmState));
      if (_walk.memory().read(_walk.sp(), address)) address--;
    } else {
      trace = Trace::around(_memory, _global, address);
    }
    if (trace) _sample.push(kTraceNumber, trace.number());
    for (const Snapshot& snapshot : {trace.snapshotAt(address), Snapshot()}) {
      _stack.moveTo(base, snapshot);
      if (_stack.addFramesCalledByC(_sample)) return true;
    }
    return false;
  }

  // A builtin runs with the pc at its own one instruction, or already back at its caller's.
  bool isConfirmed(uintptr_t base, uintptr_t pc) {
    const Function function = functionAt(base);
    if (!function || function.code) return function.code.contains(pc);
    return pc == _memory.read(base - kSlot) ||
           pc - _memory.read(function.address + function::kBytecode) <= Prototype::kInstruction;
  }

  bool inInterpreter() {
    const auto base = static_cast<uintptr_t>(_walk.leafRegisters()[REG_RDX]);
    const auto pc = static_cast<uintptr_t>(_walk.leafRegisters()[REG_RBX]);
    if (isConfirmed(base, pc) && attempt({base, pc})) return true;
    // In the middle of a call or a return, the base is the callee's and the pc is the caller's.
    const uintptr_t callerBase =
        base - kSlot * (2 + targetSlotOf(_memory.read<uint32_t>(pc - Prototype::kInstruction)));
    for (const uintptr_t other : {callerBase, _walk.fp(), _storedBase}) {
      if (isConfirmed(other, pc) && attempt({other, pc})) return true;
    }
    if (attempt({base, _storedPc})) return true;
    // Results have taken the place of a function that returns, but its link is still there.
    const uintptr_t link = _stack.holds(base) ? _memory.read(base - kSlot) : 0;
    const uintptr_t linkedBase =
        base - kSlot * (2 + targetSlotOf(_memory.read<uint32_t>(link - Prototype::kInstruction)));
    return (isConfirmed(linkedBase, link) && attempt({linkedBase, link})) || attempt({_storedBase, _storedPc});
  }

  bool belowHelper() {
    const uintptr_t base = _walk.fp();
    return (_stack.holds(base) && attempt({base, unstoredPc(functionAt(base).code)})) ||
           attempt({_storedBase, _storedPc});
  }

  // It is still in its register, or the helper has pushed it.
  uintptr_t unstoredPc(const Prototype& code) {
    auto pc = static_cast<uintptr_t>(_walk.leafRegisters()[REG_RBX]);
    for (uintptr_t word = 1; word <= kSearchedWords && !code.contains(pc); word++) {
      _walk.memory().read(_walk.sp() - word * sizeof pc, pc);
    }
    return pc;
  }

  const StackWalk& _walk;
  VmMemory& _memory;
  LuaStack& _stack;
  RawSample& _sample;
  uintptr_t _global;
  uintptr_t _storedBase;
  uintptr_t _storedPc;
};

}  // namespace

bool addInnermostFrames(const StackWalk& walk, uintptr_t cframe, VmMemory& memory, LuaStack& stack, RawSample& sample) {
  return Finder(walk, cframe, memory, stack, sample).find();
}

}  // namespace profctl::lua
