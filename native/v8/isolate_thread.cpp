#include "v8/isolate_thread.h"

#include <map>

#include "core/background_thread.h"
#include "core/profiler.h"
#include "v8/exit_frame.h"
#include "v8/interrupts.h"
#include "v8/resolver.h"

namespace profctl::js {
namespace {

// Each time costs a walk of the heap, and another copy of the agent would take the handler back for ever.
constexpr int kDisplacementsToYield = 10;

// Code events name only their isolate, and may come from the collector's threads.
struct Registry {
  std::mutex mutex;
  std::map<v8::Isolate*, std::shared_ptr<IsolateThread>> threads;
};

Registry& registry() {
  static Registry& instance = *new Registry;
  return instance;
}

std::shared_ptr<IsolateThread> threadOf(v8::Isolate* isolate) {
  const std::lock_guard lock(registry().mutex);
  const auto found = registry().threads.find(isolate);
  return found != registry().threads.end() ? found->second : nullptr;
}

}  // namespace

IsolateThread& IsolateThread::join(v8::Isolate* isolate, std::string name) {
  if (const auto known = threadOf(isolate)) return *known;
  const auto thread = std::make_shared<IsolateThread>(isolate, std::move(name));
  {
    const std::lock_guard lock(registry().mutex);
    registry().threads[isolate] = thread;
  }
  node::AddEnvironmentCleanupHook(
      isolate, [](void* self) { static_cast<IsolateThread*>(self)->leave(); }, thread.get());
  // process.exit skips the cleanup hooks.
  if (thread->tid() == getpid())
    node::AtExit(
        thread->_environment, [](void*) { Profiler::instance().prepareForExit(); }, nullptr);
  const AgentScope scope(*thread);
  Profiler::instance().addThread(thread);
  thread->synchronize();
  return *thread;
}

IsolateThread::IsolateThread(v8::Isolate* isolate, std::string name)
    : GuestThread(currentThreadId(), std::move(name)),
      _builtins(isolate),
      _jitHandler(isolate, onCodeEvent,
                  [this] {
                    _displacements++;
                    const std::lock_guard lock(_mutex);
                    requestSynchronize();
                  }),
      _environment(node::GetCurrentEnvironment(isolate->GetCurrentContext())) {
  _walker.isolate = isolate;
  _walker.exitFrame = isTestedV8() ? findExitFrameField(isolate) : nullptr;
  _walker.bytecodeHeader = layout().bytecodeHeader;
}

void IsolateThread::leave() {
  const std::shared_ptr<IsolateThread> self = threadOf(_walker.isolate);
  if (tid() == getpid()) Profiler::instance().prepareForExit();
  if (_memory) _memory->heapEnds();
  {
    const std::lock_guard lock(_mutex);
    _environment = nullptr;
    _newLogs.clear();
    _activeLogs.clear();
    _wantedMemoryLog.reset();
  }
  synchronize();
  Profiler::instance().removeThread(self);
  useZoneCells(nullptr);
  const std::lock_guard lock(registry().mutex);
  registry().threads.erase(_walker.isolate);
}

void IsolateThread::useZoneCells(std::shared_ptr<v8::BackingStore> cells) {
  _walker.currentZone = cells ? static_cast<const int32_t*>(cells->Data()) : nullptr;
  _zones.useCells(std::move(cells));
}

std::unique_ptr<GuestResolver> IsolateThread::beginRecording() {
  auto log = std::make_shared<CodeLog>();
  const std::lock_guard lock(_mutex);
  if (_environment != nullptr) _newLogs.push_back(log);
  requestSynchronize();
  return std::make_unique<Resolver>(std::move(log), _builtins, _walker, _zones);
}

void IsolateThread::endRecording() {
  const std::lock_guard lock(_mutex);
  requestSynchronize();
}

void IsolateThread::recordMemory(std::shared_ptr<MemoryLog> log) {
  const std::lock_guard lock(_mutex);
  if (_environment != nullptr) _wantedMemoryLog = std::move(log);
  requestSynchronize();
}

void IsolateThread::collectGarbage() {
  if (currentThreadId() == tid()) {
    synchronizeMemory();
    return;
  }
  const std::lock_guard lock(_mutex);
  requestSynchronize();
}

void IsolateThread::requestSynchronize() {
  if (_environment == nullptr) return;
  if (hasAgentTable()) {
    return runWithProgramDescriptors([isolate = _walker.isolate] {
      const auto thread = threadOf(isolate);
      if (!thread) return;
      const std::lock_guard lock(thread->_mutex);
      thread->requestSynchronize();
    });
  }
  // Node runs this between two bytecodes if the thread is busy, and from the event loop if it is idle.
  const auto interrupt = [](void* isolate) {
    if (const auto thread = threadOf(static_cast<v8::Isolate*>(isolate))) thread->synchronize();
  };
  node::RequestInterrupt(_environment, interrupt, _walker.isolate);
}

void IsolateThread::synchronize() {
  synchronizeCode();
  synchronizeMemory();
}

void IsolateThread::synchronizeCode() {
  std::unique_lock lock(_mutex);
  const bool hasNewLog = !_newLogs.empty();
  for (auto& log : std::exchange(_newLogs, {})) _activeLogs.push_back(std::move(log));
  std::erase_if(_activeLogs, [](const auto& log) { return log.expired(); });
  const bool listen = !_activeLogs.empty();
  lock.unlock();
  const bool isDeaf = listen && !_jitHandler.isInstalled() && !_publicEvents;
  if (std::exchange(_listening, listen) == listen && !hasNewLog && !isDeaf) return;

  const AgentScope scope(*this);
  const v8::HandleScope handles(_walker.isolate);
  _publicEvents.reset();
  if (listen) return listenToCode();
  _jitHandler.giveBack();
  _displacements = 0;
}

template <typename Visit>
void IsolateThread::forEachLog(Visit visit) {
  const std::lock_guard lock(_mutex);
  for (const auto& weak : _activeLogs) {
    if (const auto log = weak.lock()) visit(*log);
  }
}

void IsolateThread::listenToCode() {
  if (_displacements < kDisplacementsToYield && _jitHandler.take()) return;
  forEachLog([](CodeLog& log) { log.notePublicEvents(); });
  _publicEvents = std::make_unique<PublicCodeEvents>(_walker.isolate, [this](const auto& describe) {
    forEachLog([&](CodeLog& log) { log.record(describe(), _walker.codeVersion); });
  });
}

void IsolateThread::synchronizeMemory() {
  std::unique_lock lock(_mutex);
  const std::shared_ptr<MemoryLog> wanted = _wantedMemoryLog;
  lock.unlock();

  const AgentScope scope(*this);
  if (_memory && &_memory->log() != wanted.get()) _memory.reset();
  if (!_memory && wanted) _memory = std::make_unique<MemoryTracker>(_walker.isolate, wanted);
  if (_memory) _memory->collectIfExpected();
}

void IsolateThread::onCodeEvent(const v8::JitCodeEvent* event) {
  const bool isOurs = event->type == v8::JitCodeEvent::CODE_ADDED || event->type == v8::JitCodeEvent::CODE_MOVED;
  if (!isOurs && !JitHandler::hasEverShared()) return;
  const std::shared_ptr<IsolateThread> thread = threadOf(event->isolate);
  if (!thread) return;
  if (isOurs) thread->forEachLog([&](CodeLog& log) { log.record(*event, thread->_walker.codeVersion); });
  thread->_jitHandler.passOn(event);
}

}  // namespace profctl::js
