#include "v8/public_code_events.h"

#include "v8/values.h"

namespace profctl::js {
namespace {

std::string nameOf(v8::Isolate* isolate, v8::Local<v8::String> name) {
  return name.IsEmpty() ? "" : textOf(isolate, name);
}

}  // namespace

PublicCodeEvents::PublicCodeEvents(v8::Isolate* isolate, std::function<void(const Describe&)> record)
    : CodeEventHandler(isolate), _isolate(isolate), _record(std::move(record)), _builtins(isolate) {
  isolate->GetCodeRange(&_codeRange, &_codeRangeSize);
  Enable();
}

void PublicCodeEvents::Handle(v8::CodeEvent* event) {
  CodeEvent entry = {0, static_cast<uint32_t>(event->GetCodeSize()), event->GetCodeStartAddress(), 0, nullptr};
  // Only this one may come from the collector's threads.
  const bool isMove = event->GetCodeType() == v8::kRelocationType;
  if (isMove) entry.movedFrom = event->GetPreviousCodeStartAddress();
  const std::shared_ptr<Code> code = isMove ? nullptr : codeOf(*event);
  if (!isMove && !code) return;
  _record([&] {
    if (code) {
      entry.code = std::make_shared<Code>(Code{.kind = code->kind,
                                               .role = code->role,
                                               .definition = code->definition,
                                               .name = code->name,
                                               .script = code->script,
                                               .positions = {},
                                               .tables = {}});
    }
    return entry;
  });
}

std::shared_ptr<Code> PublicCodeEvents::codeOf(v8::CodeEvent& event) const {
  const v8::HandleScope handles(_isolate);
  const v8::CodeEventType type = event.GetCodeType();
  const uintptr_t start = event.GetCodeStartAddress();
  const bool isGenerated = start - reinterpret_cast<uintptr_t>(_codeRange) < _codeRangeSize;
  auto code = std::make_shared<Code>();
  if (type == v8::kFunctionType || type == v8::kScriptType || type == v8::kEvalType ||
      type == v8::kInterpretedFunctionType) {
    if (_builtins.contains(start)) return nullptr;
    auto script = std::make_shared<Script>();
    script->file = nameOf(_isolate, event.GetScriptName());
    code->kind = isGenerated ? FrameKind::kOptimized : FrameKind::kInterpreted;
    code->name = nameOf(_isolate, event.GetFunctionName());
    code->definition = {static_cast<uint32_t>(event.GetScriptLine()), static_cast<uint32_t>(event.GetScriptColumn())};
    code->script = std::move(script);
    return code;
  }
  if (!isGenerated && !_builtins.contains(start)) return nullptr;
  const std::string name = type == v8::kRegExpType ? nameOf(_isolate, event.GetFunctionName()) : event.GetComment();
  nameOtherCode(std::string(v8::CodeEvent::GetCodeEventTypeName(type)) + ":" + name, false, *code);
  return code;
}

}  // namespace profctl::js
