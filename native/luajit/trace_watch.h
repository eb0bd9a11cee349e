#pragma once

#include "luajit/api.h"
#include "luajit/signal/vm_table.h"
#include "luajit/trace_poller.h"

namespace profctl::lua {

// Follows one VM's compiler for a log. While the log is recorded it listens to the compiler's events, if the build
// survives that and the program has no listener of its own. Whatever it has not heard, it polls for. At other times it
// leaves nothing in the VM.
class TraceWatch {
 public:
  static TraceWatch& of(const VmHandle& vm);
  // For the writer.
  static void pollAll(const TraceLog& log);

  // These are for the VM's thread.
  void open(std::shared_ptr<TraceLog> log);
  void close();
  void adoptAfterFork(std::shared_ptr<TraceLog> log);

  // Has the VM add or remove the listener soon, as the log now needs. From any thread.
  void update();

 private:
  static TraceWatch* find(lua_State* state);
  static void setHook(const VmHandle& vm);
  static int synchronize(lua_State* state);
  static int onEvent(lua_State* state);

  const VmHandle& vm() const;
  bool wantsListener() const;
  bool isStillListening(TracePoller::Read read) const;
  void catchUp(TracePoller::Read read);
  void listen(lua_State* state);
  void stopListening(lua_State* state);
  void count(lua_State* state);

  // Never held over a call that may allocate in the VM, since that can run finalizers.
  std::mutex _mutex;
  std::shared_ptr<TraceLog> _log;
  TracePoller _poller;
  TraceLog::Place _start;
  // Addresses of our function and of the table that it was put in; 0 unless it is taken to be there.
  uintptr_t _listener = 0;
  uintptr_t _listeners = 0;
  bool _yielded = false;
  int64_t _listenUntil = 0;
};

}  // namespace profctl::lua
