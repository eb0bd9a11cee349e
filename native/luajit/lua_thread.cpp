#include "luajit/lua_thread.h"

#include <algorithm>
#include <map>

#include "core/background_thread.h"
#include "core/profiler.h"
#include "luajit/allocator_hook.h"
#include "luajit/callback_sampler.h"
#include "luajit/resolver.h"
#include "luajit/signal/backtracer.h"
#include "luajit/signal/catalog.h"
#include "luajit/signal/mixed_walk.h"
#include "luajit/trace_watch.h"

namespace profctl::lua {
namespace {

// The mutex also guards vmHandles and each thread's memory log. The profiler's own is never taken under it.
struct Registry {
  std::mutex mutex;
  std::map<pid_t, std::shared_ptr<LuaThread>> threads;
  std::string callbackReason;
};

Registry& registry = *new Registry;

bool usesCallbacks() { return !registry.callbackReason.empty(); }
lua_State* mainStateOf(const VmHandle& vm) { return reinterpret_cast<lua_State*>(vm.mainState); }

// Returns the thread if it is new.
std::shared_ptr<LuaThread> ensureThread() {
  std::shared_ptr<LuaThread>& thread = registry.threads[currentThreadId()];
  return thread ? nullptr : thread = std::make_shared<LuaThread>();
}

}  // namespace

LuaThread::LuaThread() : GuestThread(currentThreadId(), currentThreadId() == getpid() ? "main" : "lua") {}

void LuaThread::useCallbacks(std::string reason) { registry.callbackReason = std::move(reason); }

void LuaThread::reserveCatalog() {
  static const auto& pages = *new ZeroPages<Catalog::Storage, 1>;
  static std::once_flag once;
  std::call_once(once, [] { catalog.use(pages.get()); });
}

VmHandle* LuaThread::addVm(const VmHandle& description) {
  std::unique_lock lock(registry.mutex);
  VmHandle* vm = std::ranges::find_if(vmHandles, [](const VmHandle& handle) { return handle.thread == 0; });
  if (vm == std::end(vmHandles)) {
    hadTooManyVms = true;
    return nullptr;
  }
  vmHandlesUsed = std::max<size_t>(vmHandlesUsed, vm - vmHandles + 1);
  vm->global = description.global;
  vm->mainState = description.mainState;
  vm->modules = description.modules;
  vm->zoneModuleName = description.zoneModuleName;
  vm->thread = currentThreadId();
  const std::shared_ptr<LuaThread> added = ensureThread();
  if (!usesCallbacks()) {
    const LuaThread& thread = *registry.threads[vm->thread];
    if (thread._memory) AllocatorHook::of(*vm).record(thread._memory);
    TraceWatch::of(*vm).open(thread._traces);
    TraceWatch::of(*vm).update();
  }
  lock.unlock();
  if (added) Profiler::instance().addThread(added);
  return vm;
}

void LuaThread::removeVm(VmHandle& vm) {
  std::unique_lock lock(registry.mutex);
  const pid_t tid = vm.thread.exchange(0);
  const bool wasLast = std::ranges::none_of(vmHandles, [&](const VmHandle& other) { return other.thread == tid; });
  // The main thread closing its last VM is how a program ends, and what it holds then is what people want to see.
  const bool endsProgram = wasLast && tid == getpid();
  if (usesCallbacks()) {
    endCallbackSampling(mainStateOf(vm));
  } else {
    TraceWatch::of(vm).close();
    AllocatorHook::of(vm).callAtNextAllocation(nullptr);
    AllocatorHook::of(vm).finish(!endsProgram);
  }
  AllocatorHook::of(vm).vacate();
  if (!wasLast || endsProgram) return;
  const auto thread = registry.threads.extract(tid);
  lock.unlock();
  if (thread) Profiler::instance().removeThread(thread.mapped());
}

template <typename Visit>
void LuaThread::forEachVm(Visit visit) {
  for (VmHandle& vm : vmHandles) {
    if (vm.thread == tid()) visit(vm);
  }
}

void LuaThread::capture(StackWalk& walk, RawSample& sample) {
  const uintptr_t leaf = walk.address();
  captureMixedStack(vmOfThread(tid()), walk, sample);
  if (!sample.header.isAllocation) applyCustomBacktracer(leaf, sample);
}

std::unique_ptr<GuestResolver> LuaThread::beginRecording() {
  reserveCatalog();
  std::string warning;
  if (usesCallbacks()) {
    warning = "this LuaJIT's layout is unknown (" + registry.callbackReason +
              "), so its own profiler takes the samples: no C frames, trace events or memory, and about 250 Hz at most";
  }
  auto resolver = std::make_unique<Resolver>(_traces, std::move(warning));
  synchronize();
  return resolver;
}

void LuaThread::endRecording() { synchronize(); }

void LuaThread::synchronize() {
  const std::lock_guard lock(registry.mutex);
  forEachVm([&](const VmHandle& vm) {
    if (usesCallbacks()) setCallbackSampling(mainStateOf(vm), tid() == currentThreadId());
    else TraceWatch::of(vm).update();
  });
}

void LuaThread::recordMemory(std::shared_ptr<MemoryLog> log) {
  const std::lock_guard lock(registry.mutex);
  _memory = std::move(log);
  if (!usesCallbacks()) forEachVm([&](const VmHandle& vm) { AllocatorHook::of(vm).record(_memory); });
}

// No collection is forced: only the VM's own thread could do it, and it would run the program's finalizers.
void LuaThread::collectGarbage() {
  const std::lock_guard lock(registry.mutex);
  if (_memory) _memory->cancelFinalCollection(tid());
  if (usesCallbacks() || tid() != currentThreadId()) return;
  forEachVm([](const VmHandle& vm) { AllocatorHook::of(vm).finish(false); });
}

void LuaThread::lockForFork() { registry.mutex.lock(); }

void LuaThread::unlockAfterFork() { registry.mutex.unlock(); }

void LuaThread::adoptAfterFork() {
  // The parent's threads are left as they are, since their locks may be held.
  new (&registry.threads) decltype(registry.threads);
  bool hasVm = false;
  for (VmHandle& vm : vmHandles) {
    if (vm.thread == 0) continue;
    // Only the thread that forked lives on, so whichever VM runs from now on runs here.
    vm.thread = currentThreadId();
    hasVm = true;
    if (usesCallbacks()) endCallbackSampling(mainStateOf(vm));
    else AllocatorHook::of(vm).abandonAfterFork();
  }
  const std::shared_ptr<LuaThread> thread = hasVm ? ensureThread() : nullptr;
  if (thread && !usesCallbacks())
    thread->forEachVm([&](const VmHandle& vm) { TraceWatch::of(vm).adoptAfterFork(thread->_traces); });
  registry.mutex.unlock();
  if (thread) Profiler::instance().addThread(thread);
}

}  // namespace profctl::lua
