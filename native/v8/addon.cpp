// The functions that src/agent/addon.ts declares.
#include <node.h>

#include "core/commands.h"
#include "core/profiler.h"
#include "v8/isolate_thread.h"
#include "v8/states.h"
#include "v8/values.h"

namespace profctl::js {
namespace {

// join(threadName, runtimeVersion, command)
void join(const Arguments& arguments) {
  v8::Isolate* isolate = arguments.GetIsolate();
  Profiler::create(describeGuest({{"runtime", "node"},
                                  {"runtimeVersion", textOf(isolate, arguments[1])},
                                  {"engineVersion", v8::V8::GetVersion()},
                                  {"command", textOf(isolate, arguments[2])}}));
  IsolateThread::join(isolate, textOf(isolate, arguments[0]));
}

// request(text): the same messages as on the control socket.
void request(const Arguments& arguments) {
  v8::Isolate* isolate = arguments.GetIsolate();
  IsolateThread& thread = IsolateThread::join(isolate, "");
  const IsolateThread::AgentScope scope(thread);
  const std::string reply = answer(textOf(isolate, arguments[0]));
  thread.synchronize();
  arguments.GetReturnValue().Set(toJs(isolate, reply));
}

}  // namespace
}  // namespace profctl::js

NODE_MODULE_INIT() {
  NODE_SET_METHOD(exports, "join", profctl::js::join);
  NODE_SET_METHOD(exports, "request", profctl::js::request);
}
