#pragma once

#include <cstdint>
#include <string>

namespace profctl::js {

// Field offsets, array indices and instance types of V8's heap objects. Most come from the constants that V8 exports
// for post-mortem debuggers. CodeReader checks them against real objects before it trusts them.
struct Layout {
  bool complete = true;

  int bytecodeHeader, bytecodePositions;
  int streamHeader, codeStart, codeData, codePositions;
  int deoptLiterals, deoptInlinings, deoptFunction;
  int functionScript, scriptLineEnds;
  int bytecodeType, codeType, streamType, functionType, functionWrapperType, interpreterDataType, scriptType;
  int byteArrayTypes[2];
  int arrayTypes[5];
  // In the virtual table of an allocation observer, after two destructors. HeapObserver tests it.
  int observerStepSlot = 2;

  static constexpr int kInstanceType = 12;
  static constexpr int kArrayLength = 8;
  static constexpr int kArrayData = 16;
  // A function's data, an instruction stream's code object, and what a wrapper wraps.
  static constexpr int kFirstField = 8;
  static constexpr int kScriptLineOffset = 24;
  static constexpr int kScriptColumnOffset = 32;
};

const Layout& layout();

// False for a V8 newer than any that the tests have run on. Nothing of its heap or its C++ objects is then touched.
bool isTestedV8();
// The start of a warning about that.
std::string untestedV8();

// The length of each bytecode at the three operand scales, one row after another; "" if V8's table was not found.
const std::string& bytecodeSizes();

}  // namespace profctl::js
