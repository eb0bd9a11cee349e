#include "v8/code_reader.h"

#include <v8-primitive.h>
#include <v8-script.h>

#include "v8/code_tables.h"

namespace profctl::js {
namespace {

constexpr uint32_t kTrialLength = 8;
constexpr uint32_t kMismatchesToGiveUp = 3;

size_t fileLengthOf(const v8::JitCodeEvent& event) {
  const v8::HandleScope scope(event.isolate);
  const v8::Local<v8::Value> name = event.script->GetScriptName();
  return !name.IsEmpty() && name->IsString() ? name.As<v8::String>()->Length() : 0;
}

}  // namespace

template <typename Read>
bool CodeReader::attempt(Trial& trial, Read read) {
  if (_mismatch) return false;
  const bool onTrial = trial.matches < kTrialLength;
  const bool matched = read(HeapReader(onTrial));
  if (matched && onTrial) trial.matches++;
  // A single object may be odd, as under a debugger.
  if (!matched && trial.matches == 0 && ++trial.mismatches == kMismatchesToGiveUp) _mismatch = true;
  return matched;
}

std::shared_ptr<const Script> CodeReader::scriptOf(const v8::JitCodeEvent& event, std::string_view file) {
  if (_scripts.size() > 2 * _scriptsAfterSweep + 1000) {
    std::erase_if(_scripts, [](const auto& entry) { return entry.second.expired(); });
    _scriptsAfterSweep = _scripts.size();
  }
  std::weak_ptr<const Script>& known = _scripts[event.script->GetId()];
  // V8 works out a script's lines only when something asks for them.
  if (auto script = known.lock(); script && script->file == file && (_mismatch || !script->lineEnds.empty())) {
    return script;
  }

  auto script = std::make_shared<Script>();
  script->file = file;
  // The handle is really one to the function's SharedFunctionInfo.
  const Tagged function = *reinterpret_cast<const Tagged*>(*event.script);
  attempt(_scriptTrial, [&](const HeapReader& heap) { return readLines(heap, function, *script); });
  known = script;
  return script;
}

std::shared_ptr<Code> CodeReader::read(const v8::JitCodeEvent& event) {
  const std::string_view label(event.name.str, event.name.len);
  const bool isBytecode = event.code_type == v8::JitCodeEvent::BYTE_CODE;
  const bool isWasm = event.code_type == v8::JitCodeEvent::WASM_CODE;
  auto code = std::make_shared<Code>();
  if (event.script.IsEmpty() || isWasm) {
    if (isBytecode) return nullptr;
    nameOtherCode(label, isWasm, *code);
    return code;
  }

  const std::optional<FunctionLabel> function = parseFunctionLabel(label, isBytecode, fileLengthOf(event));
  if (!function) return nullptr;
  if (function->kind == FrameKind::kInterpreted && !isBytecode) {
    // Under --interpreted-frames-native-stack each function has its own copy of the interpreter's entry.
    nameOtherCode("Builtin:InterpreterEntryTrampoline", false, *code);
    return code;
  }

  code->kind = function->kind;
  code->name = function->name;
  code->definition = function->definition;
  code->script = scriptOf(event, function->file);
  const auto start = reinterpret_cast<uintptr_t>(event.code_start);
  if (!attempt(_codeTrials[code->kind], [&](const HeapReader& heap) { return readTables(heap, start, *code); })) {
    code->positions.clear();
    code->tables.reset();
  }
  return code;
}

}  // namespace profctl::js
