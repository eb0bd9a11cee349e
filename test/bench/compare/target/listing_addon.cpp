// The least that a start can cost a profiler which names code through V8's API: V8 lists it to an empty handler.
#include <node.h>

namespace {

void listCode(const v8::FunctionCallbackInfo<v8::Value>& call) {
  call.GetIsolate()->SetJitCodeEventHandler(v8::kJitCodeEventEnumExisting, [](const v8::JitCodeEvent*) {});
}

}  // namespace

NODE_MODULE_INIT() { NODE_SET_METHOD(exports, "listCode", listCode); }
