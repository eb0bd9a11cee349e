#pragma once

#include <v8-object.h>

namespace profctl::js {

void exportCommandCalls(v8::Local<v8::Object> exports);

}  // namespace profctl::js
