// C frames unwind by their tables. The VM's code does not, but each entry to it has built a frame of a known shape on
// the C stack, a "cframe". That leads on to the C caller, and owns the Lua frames down to the next one that C called.
#include "luajit/signal/mixed_walk.h"

#include <initializer_list>
#include <span>

#include "luajit/signal/top_frame.h"
#include "luajit/signal/zones.h"

namespace profctl::lua {

Layout layout;
VmHandle vmHandles[kMaxVms];
std::atomic<size_t> vmHandlesUsed{0};

namespace {

// Enough to get past the frame of a coroutine that has just yielded, or that of the exit handler.
constexpr uintptr_t kSearchedWords = 64;
constexpr size_t kMaxUnfinishedStates = 8;

class MixedWalk {
 public:
  MixedWalk(VmHandle* vm, StackWalk& walk, RawSample& sample) : _vm(vm), _walk(walk), _sample(sample) {}

  void run() {
    if (_vm != nullptr) {
      for (const uintptr_t lasting : {_vm->mainState, _vm->global + layout.traceBase, _vm->global + layout.traces})
        _memory.assume(lasting);
      addZones(*_vm, _memory, _sample);
    }
    StackWalk::Step step = StackWalk::kMoved;
    while (step == StackWalk::kMoved && _sample.header.wordCount < kMaxFrames) step = addFrame();
    if (step != StackWalk::kReachedRoot)
      _sample.push(step == StackWalk::kBroken ? uint8_t{kLostFrames} : uint8_t{kTruncated});
    _sample.header.guestState = state();
  }

 private:
  struct Cursor {
    LuaStack stack;
    uintptr_t nextCFrame = 0;
    bool started = false;
    bool broken = false;
  };

  StackWalk::Step addFrame() {
    const uintptr_t address = _walk.address();
    const bool isGenerated = !_walk.inModule();
    if (isGenerated || layout.inInterpreter(address)) {
      if (Cursor* cursor = findCFrame(isGenerated)) {
        // Most likely a library that has just been loaded.
        if (isGenerated && rawState() == kInC && !onTrace()) _sample.push(kLostFrames);
        return addVmEntry(*cursor);
      }
    }
    _sample.push(kHostAddress, address);
    const StackWalk::Step step = _walk.step();
    Cursor* cursor = step == StackWalk::kBroken ? findCFrame(true) : nullptr;
    if (cursor == nullptr) return step;
    _sample.push(kLostFrames);
    return addVmEntry(*cursor);
  }

  int32_t rawState() { return _global != 0 ? _memory.read<int32_t>(_global + layout.vmState) : kInC; }
  bool onTrace() { return _memory.read(_global + layout.traceBase) != 0; }
  uintptr_t newestCFrameOf(uintptr_t state) { return _memory.read(state + state::kCFrame) & ~cframe::kFlags; }
  bool isAhead(uintptr_t cframe) { return cframe >= _walk.sp() && _walk.memory().holds(cframe); }

  // Null unless `state` has a cframe that the walk has yet to reach.
  Cursor* cursorOf(uintptr_t state) {
    for (Cursor& cursor : _cursors) {
      if (cursor.stack.state() == state && isAhead(cursor.nextCFrame)) return &cursor;
    }
    if (!_memory.is(state, kStateType) || !isAhead(newestCFrameOf(state))) return nullptr;
    for (Cursor& cursor : _cursors) {
      if (cursor.started && isAhead(cursor.nextCFrame)) continue;
      cursor = {LuaStack(_memory, state), newestCFrameOf(state)};
      if (_global == 0) _global = _memory.read(state + state::kGlobal);
      return &cursor;
    }
    return nullptr;
  }

  Cursor* cursorWithCFrame(uintptr_t cframe) {
    uintptr_t state = 0;
    Cursor* cursor = _walk.memory().read(cframe + cframe::kState, state) ? cursorOf(state) : nullptr;
    return cursor != nullptr && cursor->nextCFrame == cframe ? cursor : nullptr;
  }

  // The interpreter mostly runs with the stack pointer at its cframe. Traces never do.
  Cursor* findCFrame(bool isGenerated) {
    if (Cursor* cursor = isGenerated ? nullptr : cursorWithCFrame(_walk.sp())) return cursor;
    const uintptr_t running = _vm != nullptr ? _memory.read(_vm->global + layout.runningState) : 0;
    if (Cursor* cursor = cursorOf(_lastState != 0 ? _lastState : running)) return cursor;
    for (uintptr_t word = 1; word < kSearchedWords && !isGenerated; word++) {
      if (Cursor* cursor = cursorWithCFrame(_walk.sp() + word * sizeof word)) return cursor;
    }
    return _vm != nullptr ? cursorOf(_vm->mainState) : nullptr;
  }

  StackWalk::Step addVmEntry(Cursor& cursor) {
    const uintptr_t cframe = cursor.nextCFrame;
    _memory.assume(cframe);
    cursor.nextCFrame = _memory.read(cframe + cframe::kPrevious) & ~cframe::kFlags;
    _lastState = cursor.stack.state();
    // The compiler and the parser enter the VM only to catch errors, and call no function.
    const bool hasFrames = _memory.read<int32_t>(cframe + cframe::kResults) >= 0;
    if (hasFrames && !addLuaFrames(cursor, cframe)) {
      cursor.broken = true;
      _sample.push(kUnwalkable);
    }
    cursor.started = true;
    _sample.push(kLeftVm);
    return _walk.leaveFrame(cframe + layout.cframeSize - 2 * sizeof cframe);
  }

  bool addLuaFrames(Cursor& cursor, uintptr_t cframe) {
    if (_sawLua) {
      cursor.stack.setPc(_memory.read(cframe + cframe::kPc));
      return cursor.stack.finished() || (!cursor.broken && cursor.stack.addFramesCalledByC(_sample));
    }
    _sawLua = true;
    _firstLuaWord = _sample.header.wordCount;
    if (addInnermostFrames(_walk, cframe, _memory, cursor.stack, _sample)) return true;
    // The first function has not been called yet, or has returned.
    cursor.stack = LuaStack(_memory, cursor.stack.state());
    return cursor.stack.finished() && rawState() == kInC;
  }

  State state() {
    const int32_t raw = rawState();
    if (raw <= kInCollector && raw >= kInAssembler) return static_cast<State>(kGc + (kInCollector - raw));
    if (!_sawLua) return kHost;
    if (raw != kInInterpreter) return raw == kInC ? kCFunction : kTrace;
    const uint8_t top = _firstLuaWord < _sample.header.wordCount ? tagOf(_sample.words[_firstLuaWord]) : 0;
    if (top == kBuiltin) return kFastFunction;
    return top == kInterpreted ? kLuaFunction : kInterp;
  }

  VmHandle* _vm;
  StackWalk& _walk;
  RawSample& _sample;
  VmMemory _memory;
  uintptr_t _global = _vm != nullptr ? _vm->global : 0;
  Cursor _cursors[kMaxUnfinishedStates];
  uintptr_t _lastState = 0;
  bool _sawLua = false;
  uint32_t _firstLuaWord = 0;
};

}  // namespace

void captureMixedStack(VmHandle* vm, StackWalk& walk, RawSample& sample) { MixedWalk(vm, walk, sample).run(); }

VmHandle* vmOfThread(pid_t tid) {
  VmHandle* found = nullptr;
  uintptr_t innermost = UINTPTR_MAX;
  for (VmHandle& vm : std::span(vmHandles, vmHandlesUsed)) {
    if (vm.thread.load(std::memory_order_acquire) != tid) continue;
    if (found == nullptr) {
      found = &vm;
      continue;
    }
    VmMemory memory;
    for (VmHandle* rival : {found, &vm}) {
      const uintptr_t cframe = memory.read(memory.read(rival->global + layout.runningState) + state::kCFrame);
      if (cframe == 0 || cframe >= innermost) continue;
      innermost = cframe;
      found = rival;
    }
  }
  return found;
}

}  // namespace profctl::lua
