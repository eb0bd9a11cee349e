// Uses V8's one JIT code event handler, as the agents of VTune and of perf maps do.
#include <node.h>

#include <atomic>
#include <string_view>

namespace {

using Arguments = v8::FunctionCallbackInfo<v8::Value>;

std::atomic<int> functions{0};
std::atomic<int> lineTables{0};
char lineTable;

void onEvent(const v8::JitCodeEvent* event) {
  if (event->type == v8::JitCodeEvent::CODE_START_LINE_INFO_RECORDING)
    const_cast<v8::JitCodeEvent*>(event)->user_data = &lineTable;
  if (event->type == v8::JitCodeEvent::CODE_END_LINE_INFO_RECORDING && event->user_data == &lineTable) lineTables++;
  if (event->type != v8::JitCodeEvent::CODE_ADDED) return;
  if (std::string_view(event->name.str, event->name.len).find("~counted ") != std::string_view::npos) functions++;
}

template <v8::JitCodeEventHandler kHandler>
void setHandler(const Arguments& arguments) {
  arguments.GetIsolate()->SetJitCodeEventHandler(v8::kJitCodeEventDefault, kHandler);
}

}  // namespace

NODE_MODULE_INIT() {
  NODE_SET_METHOD(exports, "install", setHandler<onEvent>);
  NODE_SET_METHOD(exports, "remove", setHandler<nullptr>);
  NODE_SET_METHOD(exports, "functions", [](const Arguments& call) { call.GetReturnValue().Set(functions.load()); });
  NODE_SET_METHOD(exports, "lineTables", [](const Arguments& call) { call.GetReturnValue().Set(lineTables.load()); });
}
