// Tells the address of the virtual table of the isolate's ArrayBuffer allocator.
#include <node.h>

NODE_MODULE_INIT() {
  NODE_SET_METHOD(exports, "table", [](const v8::FunctionCallbackInfo<v8::Value>& call) {
    const auto* allocator = reinterpret_cast<const uintptr_t*>(call.GetIsolate()->GetArrayBufferAllocator());
    call.GetReturnValue().Set(static_cast<double>(*allocator));
  });
}
