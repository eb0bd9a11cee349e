#include "luajit/trace_watch.h"

#include <algorithm>

#include "core/background_thread.h"
#include "core/process_memory.h"
#include "core/signal/sampler.h"
#include "core/signal/time.h"
#include "luajit/allocator_hook.h"
#include "luajit/signal/lua_stack.h"
#include "luajit/values.h"
#include "luajit/vm_names.h"

namespace profctl::lua {
namespace {

enum Argument : uint8_t { kWhat = 1, kTraceNumberArgument, kFunctionArgument, kPosition, kReason, kReasonDetail };
using Listening = CompilerFacts::Listening;

constexpr size_t kOpcodeNameLength = 6;
constexpr uint32_t kMaxListeners = 64;
constexpr uintptr_t kNearOnStack = 64 << 10;
// A forked child joins its parent's recording a moment later, and should miss nothing meanwhile.
constexpr int64_t kTimeToJoin = kSecond;

// Never destroyed, since Lua may run during exit.
TraceWatch* const watches = new TraceWatch[kMaxVms];

// Empty in a builtin.
TraceLog::Place placeOfEvent(lua_State* state) {
  VmMemory memory;
  const Prototype code = Function(memory, addressAt(state, kFunctionArgument)).code;
  if (!code) return {};
  const auto position = static_cast<uintptr_t>(lua_tonumber(state, kPosition));
  return TraceLog::Place::of(code, code.bytecode() + (position + 1) * Prototype::kInstruction);
}

std::string detailOfReason(lua_State* state, std::string_view reason) {
  if (lua_type(state, kReasonDetail) == kFunction) {
    VmMemory memory;
    const Function function(memory, addressAt(state, kReasonDetail));
    if (function.code) return fileOfChunk(function.code.chunkName()) + ":" + std::to_string(function.code.firstLine());
    return function.id == function::kHostId ? "C function" : vmNames().builtin(function.id);
  }
  const auto number = static_cast<size_t>(lua_tonumber(state, kReasonDetail));
  const std::string& opcodes = vmNames().opcodes;
  if (!reason.starts_with("NYI: bytecode") || number >= opcodes.size() / kOpcodeNameLength)
    return std::to_string(number);
  const std::string name = opcodes.substr(number * kOpcodeNameLength, kOpcodeNameLength);
  return name.substr(0, name.find(' '));
}

std::string reasonOfAbort(lua_State* state) {
  if (lua_type(state, kReason) != kNumber) return std::string(textAt(state, kReason));
  std::string reason = vmNames().abortReason(static_cast<int>(lua_tonumber(state, kReason)));
  if (const size_t gap = reason.find('%'); gap != std::string::npos)
    reason.replace(gap, 2, detailOfReason(state, reason));
  return reason;
}

const char* whyNotListening(bool yielded) {
  const Listening listening = compilerFacts().listening;
  if (listening == Listening::kCrashes)
    return "a trace listener can crash this LuaJIT; builds since September 2023 and luajit2 are safe";
  if (listening == Listening::kUntested) return "it is not known whether this LuaJIT survives a trace listener";
  if (yielded) return "the program uses jit.attach itself, or has replaced it";
  return "it ran before a recording of time could listen to it";
}

// Replaces the value on top with its field, or nil, and runs no metamethod.
void descend(lua_State* state, const char* key) {
  if (lua_type(state, -1) != kTable) return lua_pushnil(state);
  pushText(state, key);
  lua_rawget(state, -2);
}

// Pushes the table of listeners and the one for traces. Either may be nil.
void pushListener(lua_State* state) {
  lua_pushvalue(state, kRegistry);
  descend(state, "_VMEVENTS");
  if (lua_type(state, -1) == kTable) lua_rawgeti(state, -1, compilerFacts().listenerKey);
  else lua_pushnil(state);
}

// A host may run a VM on another thread than the one that made it.
bool isBelowOnThisStack(const VmHandle& vm) {
  const auto here = reinterpret_cast<uintptr_t>(__builtin_frame_address(0));
  return vm.thread == currentThreadId() && VmMemory().read(vm.mainState + state::kCFrame) - here < kNearOnStack;
}

}  // namespace

TraceWatch& TraceWatch::of(const VmHandle& vm) { return watches[&vm - vmHandles]; }
const VmHandle& TraceWatch::vm() const { return vmHandles[this - watches]; }

TraceWatch* TraceWatch::find(lua_State* state) {
  const uintptr_t global = *reinterpret_cast<const uintptr_t*>(reinterpret_cast<uintptr_t>(state) + state::kGlobal);
  for (const VmHandle& vm : vmHandles) {
    if (vm.thread != 0 && vm.global == global) return &of(vm);
  }
  return nullptr;
}

void TraceWatch::open(std::shared_ptr<TraceLog> log) {
  const std::lock_guard lock(_mutex);
  _log = std::move(log);
  _poller = TracePoller(vm().global);
  _listener = 0;
  _yielded = false;
  _listenUntil = 0;
}

void TraceWatch::close() {
  const std::lock_guard lock(_mutex);
  if (_log && _log->isRecorded()) catchUp(TracePoller::readAtRest);
  _log.reset();
}

void TraceWatch::adoptAfterFork(std::shared_ptr<TraceLog> log) {
  // A thread that this process does not have may have been in the middle of changing these.
  new (&_mutex) std::mutex;
  new (&_log) std::shared_ptr<TraceLog>(std::move(log));
  new (&_poller) TracePoller(vm().global);
  new (&_start) TraceLog::Place;
  // What came before is the parent's to count.
  _poller.skipAll();
  if (_listener != 0) _listenUntil = monotonicNow() + kTimeToJoin;
}

void TraceWatch::pollAll(const TraceLog& log) {
  for (TraceWatch& watch : std::span(watches, vmHandlesUsed)) {
    const std::lock_guard lock(watch._mutex);
    if (watch._log.get() == &log) watch.catchUp(readOwnMemory);
  }
}

// The VM has one listener for traces, and jit.attach replaces it without a word.
bool TraceWatch::isStillListening(TracePoller::Read read) const {
  uintptr_t nodes = 0;
  uint32_t mask = 0;
  if (!read(_listeners + table::kNodes, &nodes, sizeof nodes) || !read(_listeners + table::kMask, &mask, sizeof mask))
    return false;
  std::vector<uint64_t> slots((std::min(mask, kMaxListeners) + 1) * table::kNodeSize / kSlot);
  return read(nodes, slots.data(), slots.size() * kSlot) &&
         std::ranges::any_of(slots, [this](uint64_t slot) { return pointerIn(slot) == _listener; });
}

void TraceWatch::catchUp(TracePoller::Read read) {
  if (_listener != 0) {
    if (isStillListening(read)) return;
    _listener = 0;
    _yielded = true;
  }
  if (!compilerFacts().exists || !_poller.hasEverCompiled(read)) return;
  _log->addOnce({TraceLog::kUnheard, {}, {}, whyNotListening(_yielded)});
  _poller.poll(read, *_log);
}

// A recording of memory alone would only get the listener's own allocations from it.
bool TraceWatch::wantsListener() const {
  if (!_log || compilerFacts().listening != Listening::kSafe) return false;
  return _log->isRecorded() ? _listener != 0 || runningInterval() != 0 : monotonicNow() < _listenUntil;
}

// Only the VM's own thread may set a hook: from another, it races with the compiler over the dispatch table.
void TraceWatch::update() {
  {
    const std::lock_guard lock(_mutex);
    if (_log && _log->isRecorded()) _listenUntil = 0;
    if (wantsListener() == (_listener != 0)) return;
  }
  if (isBelowOnThisStack(vm())) setHook(vm());
  else AllocatorHook::of(vm()).callAtNextAllocation(setHook);
}

// The Lua API cannot be used inside an allocation or an FFI call, but a hook can be set there.
void TraceWatch::setHook(const VmHandle& vm) {
  auto* mainState = reinterpret_cast<lua_State*>(vm.mainState);
  if (lua_gethook(mainState) != nullptr) return;
  const Hook once = [](lua_State* state, Activation*) {
    lua_sethook(state, nullptr, 0, 0);
    if (lua_cpcall(state, synchronize, nullptr) != 0) pop(state);
  };
  lua_sethook(mainState, once, kCountHook, 1);
}

int TraceWatch::synchronize(lua_State* state) {
  TraceWatch* watch = find(state);
  if (watch == nullptr) return 0;
  std::unique_lock lock(watch->_mutex);
  const bool wanted = watch->wantsListener();
  lock.unlock();
  if (wanted) watch->listen(state);
  else watch->stopListening(state);
  return 0;
}

void TraceWatch::listen(lua_State* state) {
  pushListener(state);
  const bool isOurs = lua_tocfunction(state, -1) == onEvent;
  const bool isVacant = lua_type(state, -1) == kNil;
  lua_pushvalue(state, kRegistry);
  for (const char* key : {"_LOADED", "jit", "attach"}) descend(state, key);
  VmMemory memory;
  if (!isOurs && isVacant && Function(memory, addressAt(state, -1)).id > function::kHostId) {
    lua_pushcclosure(state, onEvent, 0);
    pushText(state, "trace");
    lua_pcall(state, 2, 0, 0);
  }
  pushListener(state);

  const std::lock_guard lock(_mutex);
  if (!_log) return;
  catchUp(TracePoller::readAtRest);
  _yielded = lua_tocfunction(state, -1) != onEvent;
  _listener = _yielded ? 0 : addressAt(state, -1);
  _listeners = addressAt(state, -2);
}

void TraceWatch::stopListening(lua_State* state) {
  pushListener(state);
  const bool isOurs = lua_tocfunction(state, -1) == onEvent;
  {
    const std::lock_guard lock(_mutex);
    _listener = 0;
  }
  if (!isOurs) return;
  lua_pushnil(state);
  lua_rawseti(state, -3, compilerFacts().listenerKey);
}

int TraceWatch::onEvent(lua_State* state) {
  TraceWatch* watch = find(state);
  if (watch == nullptr) return 0;
  std::unique_lock lock(watch->_mutex);
  if (watch->_listener != 0 && watch->wantsListener()) {
    watch->count(state);
    return 0;
  }
  lock.unlock();
  watch->stopListening(state);
  return 0;
}

void TraceWatch::count(lua_State* state) {
  const std::string_view what = textAt(state, kWhat);
  if (what == "start") {
    _start = placeOfEvent(state);
    _log->add({TraceLog::kStart, _start});
  } else if (what == "stop") {
    _log->add({TraceLog::kStop, _start});
    _poller.skipTrace(static_cast<uint32_t>(lua_tonumber(state, kTraceNumberArgument)));
  } else if (what == "abort") {
    const TraceLog::Place place = placeOfEvent(state);
    _log->add({TraceLog::kAbort, _start, place.chunk.empty() ? _start : place, reasonOfAbort(state)});
    _poller.skipPenalties();
  } else if (what == "flush") {
    _log->add({TraceLog::kFlush});
    _poller.skipPenalties();
  }
}

}  // namespace profctl::lua
