#pragma once

#include <v8-callbacks.h>
#include <v8-isolate.h>

#include <atomic>
#include <functional>

namespace profctl::js {

// Shares an isolate's one JIT code event handler. V8 cannot be asked for the handler, nor does it tell one that it has
// been replaced, so both are read from V8's logger. All but passOn() is for the isolate's thread.
class JitHandler {
 public:
  // `handler` must call passOn(). `onDisplaced` runs inside the call that replaces it, and must not call V8.
  JitHandler(v8::Isolate* isolate, v8::JitCodeEventHandler handler, std::function<void()> onDisplaced)
      : _isolate(isolate), _handler(handler), _onDisplaced(std::move(onDisplaced)) {}

  // Installs the handler, which is told of all existing code. False if it cannot be shared, and is not installed.
  bool take();
  void giveBack();
  bool isInstalled() const { return _installed; }

  // Gives the event to the handler that ours stands in for.
  void passOn(const v8::JitCodeEvent* event) const;
  static bool hasEverShared();

 private:
  static void onLoggerDeleted(void* logger);
  bool takeOver();
  bool watchLogger();
  // Returns whether the logger that this replaced said so.
  bool set(v8::JitCodeEventOptions options, v8::JitCodeEventHandler handler);

  v8::Isolate* _isolate;
  v8::JitCodeEventHandler _handler;
  std::function<void()> _onDisplaced;
  std::atomic<v8::JitCodeEventHandler> _other{nullptr};
  // V8's pointer to the object that calls the handler.
  void* const* _loggerField = nullptr;
  bool _installed = false;
  std::atomic<bool> _setting{false};
};

}  // namespace profctl::js
