// Offers floor.c to Node. LuaJIT calls it through the FFI.
#include <node_api.h>

int floor_start(int withKernel);
int floor_stop(void);
void recording_switch(int on);
double clock_milliseconds(int clock);

static napi_value number(napi_env env, double value) {
  napi_value result = NULL;
  napi_create_double(env, value, &result);
  return result;
}

static int32_t firstArgument(napi_env env, napi_callback_info call) {
  size_t count = 1;
  napi_value argument = NULL;
  int32_t value = 0;
  napi_get_cb_info(env, call, &count, &argument, NULL, NULL);
  napi_get_value_int32(env, argument, &value);
  return value;
}

static napi_value start(napi_env env, napi_callback_info call) {
  (void)call;
  return number(env, floor_start(1) || floor_start(0));
}

static napi_value stop(napi_env env, napi_callback_info call) {
  (void)call;
  return number(env, floor_stop());
}

static napi_value switchRecording(napi_env env, napi_callback_info call) {
  recording_switch(firstArgument(env, call));
  return NULL;
}

static napi_value milliseconds(napi_env env, napi_callback_info call) {
  return number(env, clock_milliseconds(firstArgument(env, call)));
}

NAPI_MODULE_INIT() {
  const napi_property_descriptor methods[] = {
      {.utf8name = "start", .method = start},
      {.utf8name = "stop", .method = stop},
      {.utf8name = "switchRecording", .method = switchRecording},
      {.utf8name = "milliseconds", .method = milliseconds},
  };
  napi_define_properties(env, exports, sizeof methods / sizeof *methods, methods);
  return exports;
}
