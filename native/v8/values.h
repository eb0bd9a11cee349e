#pragma once

#include <v8.h>

#include <string>

namespace profctl::js {

// Conversions for the bindings. Their arguments come from src/agent, which has checked them.

using Arguments = v8::FunctionCallbackInfo<v8::Value>;

inline v8::Local<v8::String> toJs(v8::Isolate* isolate, std::string_view text) {
  return v8::String::NewFromUtf8(isolate, text.data(), v8::NewStringType::kNormal, static_cast<int>(text.size()))
      .FromMaybe(v8::String::Empty(isolate));
}

inline std::string textOf(v8::Isolate* isolate, v8::Local<v8::Value> value) {
  const v8::String::Utf8Value text(isolate, value);
  return *text != nullptr ? std::string(*text, text.length()) : "";
}

inline void setProperty(v8::Isolate* isolate, v8::Local<v8::Object> object, std::string_view name,
                        v8::Local<v8::Value> value) {
  // This fails only while the thread is being terminated.
  object->CreateDataProperty(isolate->GetCurrentContext(), toJs(isolate, name), value).IsJust();
}

}  // namespace profctl::js
