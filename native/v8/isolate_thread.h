#pragma once

#include <node.h>

#include <mutex>

#include "core/guest.h"
#include "v8/builtin_range.h"
#include "v8/code_log.h"
#include "v8/jit_handler.h"
#include "v8/memory_tracker.h"
#include "v8/public_code_events.h"
#include "v8/signal/frame_walker.h"
#include "v8/zones.h"

namespace profctl::js {

// The main thread or a worker, from the loading of the addon to the end of its Node environment.
class IsolateThread final : public GuestThread {
 public:
  // Call from JavaScript. A second call on the same thread returns the first one's result.
  static IsolateThread& join(v8::Isolate* isolate, std::string name);

  IsolateThread(v8::Isolate* isolate, std::string name);

  void capture(StackWalk& walk, RawSample& sample) override { _walker.capture(walk, sample); }
  std::unique_ptr<GuestResolver> beginRecording() override;
  void endRecording() override;
  void recordMemory(std::shared_ptr<MemoryLog> log) override;
  void collectGarbage() override;

  void useZoneCells(std::shared_ptr<v8::BackingStore> cells);
  ZoneNames& zones() { return _zones; }

  // Makes V8 match the recording, or its absence. It must run on this thread: other threads ask for it by interrupt.
  void synchronize() override;

  // While one exists, samples go to the agent's own marker frame.
  class AgentScope {
   public:
    explicit AgentScope(IsolateThread& thread) : _flag(thread._walker.inAgent), _before(_flag.exchange(true)) {}
    ~AgentScope() { _flag = _before; }

   private:
    std::atomic<bool>& _flag;
    bool _before;
  };

 private:
  static void onCodeEvent(const v8::JitCodeEvent* event);
  template <typename Visit>
  void forEachLog(Visit visit);
  void listenToCode();
  void requestSynchronize();
  void synchronizeCode();
  void synchronizeMemory();
  void leave();

  FrameWalker _walker;
  BuiltinRange _builtins;
  ZoneNames _zones;
  std::unique_ptr<MemoryTracker> _memory;
  bool _listening = false;
  JitHandler _jitHandler;
  int _displacements = 0;
  std::unique_ptr<PublicCodeEvents> _publicEvents;

  std::mutex _mutex;
  node::Environment* _environment;  // null once it has ended
  // Each belongs to a recording's resolver. The new ones have not been told of the existing code yet.
  std::vector<std::weak_ptr<CodeLog>> _newLogs;
  std::vector<std::weak_ptr<CodeLog>> _activeLogs;
  std::shared_ptr<MemoryLog> _wantedMemoryLog;
};

}  // namespace profctl::js
