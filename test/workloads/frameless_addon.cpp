// An addon that uses the frame pointer's register for data. Build it with -fomit-frame-pointer.
#include <node_api.h>

namespace frameless {

[[gnu::noinline]] void innerLoop() { asm volatile("mov $2000000, %%ebp\n1: dec %%rbp\njnz 1b" : : : "rbp", "cc"); }

[[gnu::noinline]] void outerCall() {
  innerLoop();
  // Prevents a tail call.
  asm volatile("" : : : "rbp");
}

napi_value burn(napi_env, napi_callback_info) {
  outerCall();
  return nullptr;
}

}  // namespace frameless

NAPI_MODULE_INIT() {
  napi_create_function(env, "burn", NAPI_AUTO_LENGTH, frameless::burn, nullptr, &exports);
  return exports;
}
