// The functions that src/agent/addon.ts declares.
#include <node.h>

#include "core/agent.h"
#include "core/commands.h"
#include "core/descriptor_table.h"
#include "core/profiler.h"
#include "v8/command.h"
#include "v8/interrupts.h"
#include "v8/isolate_thread.h"
#include "v8/states.h"
#include "v8/values.h"

namespace profctl::js {
namespace {

IsolateThread& threadOf(const Arguments& arguments) { return IsolateThread::join(arguments.GetIsolate(), ""); }

// join(threadName, runtimeVersion, command)
void join(const Arguments& arguments) {
  v8::Isolate* isolate = arguments.GetIsolate();
  // Node itself would not survive a program that closes descriptors at random.
  allowSharedDescriptorTable();
  Profiler::create(describeGuest({{"runtime", "node"},
                                  {"runtimeVersion", textOf(isolate, arguments[1])},
                                  {"engineVersion", v8::V8::GetVersion()},
                                  {"command", textOf(isolate, arguments[2])}}));
  IsolateThread::join(isolate, textOf(isolate, arguments[0]));
}

// Runs `work`, which may start or stop a recording, and returns its text.
template <typename Work>
void asAgent(const Arguments& arguments, Work work) {
  IsolateThread& thread = threadOf(arguments);
  const IsolateThread::AgentScope scope(thread);
  startInterruptThread();
  const std::string text = work();
  arguments.GetReturnValue().Set(toJs(arguments.GetIsolate(), text));
}

void listen(const Arguments& arguments) { asAgent(arguments, startAgent); }

// request(line): the same messages as on the control socket.
void request(const Arguments& arguments) {
  asAgent(arguments, [&] { return answer(textOf(arguments.GetIsolate(), arguments[0])); });
}

// useZones(cells): an Int32Array over the whole of its buffer.
void useZones(const Arguments& arguments) {
  if (!arguments[0]->IsInt32Array() || arguments[0].As<v8::Int32Array>()->Length() < ZoneNames::kCells) return;
  threadOf(arguments).useZoneCells(arguments[0].As<v8::Int32Array>()->Buffer()->GetBackingStore());
}

// defineZone(id, parentId, name)
void defineZone(const Arguments& arguments) {
  if (!arguments[0]->IsUint32() || !arguments[1]->IsUint32()) return;
  threadOf(arguments).zones().define(arguments[0].As<v8::Uint32>()->Value(), arguments[1].As<v8::Uint32>()->Value(),
                                     textOf(arguments.GetIsolate(), arguments[2]));
}

}  // namespace
}  // namespace profctl::js

NODE_MODULE_INIT() {
  NODE_SET_METHOD(exports, "join", profctl::js::join);
  NODE_SET_METHOD(exports, "listen", profctl::js::listen);
  NODE_SET_METHOD(exports, "request", profctl::js::request);
  NODE_SET_METHOD(exports, "useZones", profctl::js::useZones);
  NODE_SET_METHOD(exports, "defineZone", profctl::js::defineZone);
  profctl::js::exportCommandCalls(exports);
}
