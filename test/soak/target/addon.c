// Exports a function that burns some time and calls its argument. Without an argument, it crashes.
#include <node_api.h>

static int* volatile nowhere;

static napi_value burnAndCall(napi_env env, napi_callback_info info) {
  size_t count = 1;
  napi_value callback, self, result = NULL;
  napi_get_cb_info(env, info, &count, &callback, &self, NULL);
  if (count == 0) *nowhere = 1;
  for (volatile int turn = 0; turn < 1000000; turn++) continue;
  napi_call_function(env, self, callback, 0, NULL, &result);
  return result;
}

NAPI_MODULE_INIT() {
  napi_create_function(env, "burnAndCall", NAPI_AUTO_LENGTH, burnAndCall, NULL, &exports);
  return exports;
}
