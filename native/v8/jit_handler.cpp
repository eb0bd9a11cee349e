#include "v8/jit_handler.h"

#include <algorithm>
#include <cstring>
#include <utility>

#include "v8/layout.h"
#include "v8/object_words.h"
#include "v8/vtable_copy.h"

namespace profctl::js {
namespace {

constexpr size_t kSearchedCode = 256;
constexpr uint32_t kLargestIsolate = 1 << 20;
// V8's loggers start with a virtual table and their isolate.
constexpr size_t kIsolateWord = 1;
constexpr size_t kDeletingDestructorSlot = 1;

thread_local JitHandler* handlerOfThisThread = nullptr;
std::atomic<bool> everShared{false};

// v8::internal::V8FileLogger. Its offset in the isolate is one of the numbers in the code of the function that uses it.
uintptr_t findFileLogger(v8::Isolate* isolate) {
  const auto self = reinterpret_cast<uintptr_t>(isolate);
  std::array<char, kSearchedCode> code{};
  readOwnMemory(firstWordOf(&v8::Isolate::SetJitCodeEventHandler), code.data(), code.size());
  for (size_t at = 0; at + sizeof(uint32_t) <= code.size(); at++) {
    uint32_t offset = 0;
    memcpy(&offset, &code[at], sizeof offset);
    uintptr_t logger = 0;
    if (offset < kPageSize || offset > kLargestIsolate || offset % sizeof logger != 0 ||
        !readOwnMemory(self + offset, &logger, sizeof logger)) {
      continue;
    }
    // It holds the isolate a second time, for listing existing code.
    const ObjectWords words = wordsAt(logger);
    if (words[kIsolateWord] == self && std::ranges::count(words, self) >= 2) return logger;
  }
  return 0;
}

VtableCopy& loggerTable(const void* logger) {
  static VtableCopy& table = *new VtableCopy(logger);
  return table;
}

}  // namespace

bool JitHandler::hasEverShared() { return everShared.load(std::memory_order_relaxed); }

bool JitHandler::take() {
  if (!_installed && !takeOver()) return false;
  // This also tests that a replacement will be noticed.
  if (set(v8::kJitCodeEventEnumExisting, _handler) && watchLogger()) return true;
  set(v8::kJitCodeEventDefault, _other.exchange(nullptr));
  return false;
}

// Where the handler is kept shows only once ours is there, so whatever could hold the last one is copied first.
bool JitHandler::takeOver() {
  _other = nullptr;
  const uintptr_t fileLogger = isTestedV8() ? findFileLogger(_isolate) : 0;
  if (fileLogger == 0) return false;
  std::array<ObjectWords, kObjectWords> before;
  std::ranges::transform(wordsAt(fileLogger), before.begin(), wordsAt);

  set(v8::kJitCodeEventDefault, _handler);
  const ObjectWords fields = wordsAt(fileLogger);
  for (size_t field = 0; field < fields.size(); field++) {
    const ObjectWords logger = wordsAt(fields[field]);
    const auto* handler = std::ranges::find(logger, reinterpret_cast<uintptr_t>(_handler));
    if (logger[kIsolateWord] != reinterpret_cast<uintptr_t>(_isolate) || handler == logger.end()) continue;
    const uintptr_t other = before[field][handler - logger.begin()];
    if (other != 0 && other != *handler) {
      _other = reinterpret_cast<v8::JitCodeEventHandler>(other);
      everShared = true;
    }
    _loggerField = reinterpret_cast<void* const*>(fileLogger) + field;
    if (watchLogger()) return true;
    break;
  }
  set(v8::kJitCodeEventDefault, _other.exchange(nullptr));
  return false;
}

bool JitHandler::watchLogger() {
  handlerOfThisThread = this;
  VtableCopy& table = loggerTable(*_loggerField);
  table.replace(kDeletingDestructorSlot, onLoggerDeleted);
  return _installed = table.install(*_loggerField);
}

bool JitHandler::set(v8::JitCodeEventOptions options, v8::JitCodeEventHandler handler) {
  _setting = true;
  _isolate->SetJitCodeEventHandler(options, handler);
  _setting = false;
  return !std::exchange(_installed, false);
}

void JitHandler::giveBack() {
  const v8::JitCodeEventHandler other = _other.exchange(nullptr);
  if (_installed) set(v8::kJitCodeEventDefault, other);
  handlerOfThisThread = nullptr;
}

void JitHandler::onLoggerDeleted(void* logger) {
  loggerTable(logger).original<void(void*)>(kDeletingDestructorSlot)(logger);
  JitHandler* self = handlerOfThisThread;
  if (self == nullptr) return;
  self->_installed = false;
  if (!self->_setting) self->_onDisplaced();
}

void JitHandler::passOn(const v8::JitCodeEvent* event) const {
  // Two copies of the agent may stand in for each other.
  thread_local bool passing = false;
  const v8::JitCodeEventHandler other = _other;
  // The list of existing code is for us alone, but making it can set off a collection.
  if (other == nullptr || passing || (_setting && event->type != v8::JitCodeEvent::CODE_MOVED)) return;
  passing = true;
  other(event);
  passing = false;
}

}  // namespace profctl::js
