#include "v8/layout.h"

#include <dlfcn.h>
#include <v8-initialization.h>
#include <v8-version.h>

#include <cstdio>
#include <cstdlib>
#include <utility>

#include "core/module_list.h"

namespace profctl::js {
namespace {

constexpr int kAbsent = -2;
// Node 26's.
constexpr const char* kNewestTestedV8 = "14.6";

const char* newestTestedV8() {
  const char* pretended = getenv("PROFCTL_TEST_NEWEST_V8");
  return pretended != nullptr ? pretended : kNewestTestedV8;
}

std::pair<int, int> majorAndMinor(const char* version) {
  std::pair<int, int> numbers;
  sscanf(version, "%d.%d", &numbers.first, &numbers.second);
  return numbers;
}

int optional(const std::string& name) {
  const void* constant = dlsym(RTLD_DEFAULT, ("v8dbg_" + name).c_str());
  return constant != nullptr ? *static_cast<const int*>(constant) : kAbsent;
}

Layout readLayout() {
  Layout found{};
  found.complete = isTestedV8();
  const auto oneOf = [&](std::initializer_list<const char*> names) {
    for (const char* name : names) {
      if (const int value = optional(name); value != kAbsent) return value;
    }
    found.complete = false;
    return 0;
  };

  found.bytecodeHeader = oneOf({"class_BytecodeArray__data__uintptr_t"});
  found.streamHeader = oneOf({"class_InstructionStream__instruction_start__uintptr_t"});
#if V8_MAJOR_VERSION < 12
  found.bytecodePositions = 32;
  found.codeStart = 40;
  found.codeData = oneOf({"class_Code__deoptimization_data__FixedArray"});
#else
  // These fields have no constants of their own, but lie next to ones that do.
  found.bytecodePositions = oneOf({"class_BytecodeArray__wrapper__Tagged_BytecodeWrapper_"}) + 8;
  found.codeStart = oneOf({"class_Code__instruction_start__Address"});
  found.codeData = oneOf({"class_Code__wrapper__Tagged_CodeWrapper_"}) - 16;
#endif
  found.codePositions = found.codeData + 8;
  found.deoptLiterals = oneOf({"DeoptimizationDataLiteralArrayIndex"});
  found.deoptInlinings = oneOf({"DeoptimizationDataInliningPositionsIndex"});
  found.deoptFunction =
      oneOf({"DeoptimizationDataSharedFunctionInfoIndex", "DeoptimizationDataWrappedSharedFunctionInfoIndex"});
  found.functionScript = oneOf({"class_SharedFunctionInfo__script__Tagged_HeapObject_",
                                "class_SharedFunctionInfo__script_or_debug_info__HeapObject"});
  found.scriptLineEnds = oneOf({"class_Script__line_ends__Object"});

  found.bytecodeType = oneOf({"type_BytecodeArray__BYTECODE_ARRAY_TYPE"});
  found.codeType = oneOf({"type_Code__CODE_TYPE"});
  found.streamType = oneOf({"type_InstructionStream__INSTRUCTION_STREAM_TYPE"});
  found.functionType = oneOf({"type_SharedFunctionInfo__SHARED_FUNCTION_INFO_TYPE"});
  found.functionWrapperType = optional("type_SharedFunctionInfoWrapper__SHARED_FUNCTION_INFO_WRAPPER_TYPE");
  found.interpreterDataType = oneOf({"type_InterpreterData__INTERPRETER_DATA_TYPE"});
  found.scriptType = oneOf({"type_Script__SCRIPT_TYPE"});
  found.byteArrayTypes[0] = oneOf({"type_ByteArray__BYTE_ARRAY_TYPE"});
  found.byteArrayTypes[1] = optional("type_TrustedByteArray__TRUSTED_BYTE_ARRAY_TYPE");
  found.arrayTypes[0] = oneOf({"type_FixedArray__FIXED_ARRAY_TYPE"});
  found.arrayTypes[1] = oneOf({"type_WeakFixedArray__WEAK_FIXED_ARRAY_TYPE"});
  found.arrayTypes[2] = optional("type_ProtectedFixedArray__PROTECTED_FIXED_ARRAY_TYPE");
  found.arrayTypes[3] = optional("type_TrustedFixedArray__TRUSTED_FIXED_ARRAY_TYPE");
  found.arrayTypes[4] = optional("type_TrustedWeakFixedArray__TRUSTED_WEAK_FIXED_ARRAY_TYPE");

  if (found.bytecodeHeader == 0) found.bytecodeHeader = V8_MAJOR_VERSION < 12 ? 54 : 64;
  // No released V8 mismatches, so the fallback can only be tested by making one.
  if (getenv("PROFCTL_TEST_SKEW_LAYOUT") != nullptr) {
    found.streamHeader += 8;
    found.functionScript += 8;
    found.observerStepSlot++;
  }
  return found;
}

}  // namespace

bool isTestedV8() {
  static const bool tested = majorAndMinor(v8::V8::GetVersion()) <= majorAndMinor(newestTestedV8());
  return tested;
}

std::string untestedV8() {
  return std::string("V8 ") + v8::V8::GetVersion() + " is newer than any that this profctl was tested on (" +
         newestTestedV8() + ")";
}

const Layout& layout() {
  static const Layout found = readLayout();
  return found;
}

const std::string& bytecodeSizes() {
  static const std::string& sizes = *new std::string([] {
    const ModuleList modules(nullptr);
    Module* engine = modules.moduleAt(reinterpret_cast<uintptr_t>(&v8::V8::GetVersion));
    return engine != nullptr ? engine->readObject("_ZN2v88internal11interpreter9Bytecodes14kBytecodeSizesE", 1024) : "";
  }());
  return sizes;
}

}  // namespace profctl::js
