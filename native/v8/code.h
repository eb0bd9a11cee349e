#pragma once

#include <memory>
#include <string>
#include <vector>

#include "core/frame.h"

namespace profctl::js {

struct Script {
  std::string file;
  std::vector<uint32_t> lineEnds;
  // Where the script's text starts in its file.
  int32_t lineOffset = 0;
  int32_t columnOffset = 0;

  SourcePlace placeOf(int32_t offset) const;
};

// V8's packed form of an offset in a script and the inlined call that it lies in.
struct SourcePosition {
  uint64_t bits = 0;

  // Both are -1 for none.
  int32_t offset() const { return (bits & 1) != 0 ? -1 : static_cast<int32_t>(bits >> 1 & 0x3fffffff) - 1; }
  int32_t inlining() const { return static_cast<int32_t>(bits >> 31 & 0xffff) - 1; }
};

struct Code;

struct InlinedCall {
  SourcePosition callSite;
  // The callee is known by its bytecode: at first by address, and once in the code map, by what is there.
  uintptr_t bytecode = 0;
  std::shared_ptr<const Code> callee;
};

// What only the compilers' output has.
struct CompiledTables {
  std::vector<InlinedCall> inlinedCalls;
  // Baseline code: how much machine code each bytecode became, and the bytecodes.
  std::string codeLengths;
  std::string bytecodes;
};

// Builtins that are part of running a function, rather than called by it.
enum class Role : uint8_t { kOrdinary, kInterpreter, kBytecodeHandler, kBaselinePrologue, kSlowPath, kPlaceholder };

// A copy of what names one piece of V8's code or bytecode. It outlives the original, which the collector may move.
struct Code {
  FrameKind kind = FrameKind::kBuiltin;
  Role role = Role::kOrdinary;
  // Changes when the code leaves an address, so that what was cached for that address can be dropped.
  uint32_t generation = 0;
  SourcePlace definition;
  std::string name;
  std::shared_ptr<const Script> script;
  std::string positions;  // V8's table, undecoded
  std::unique_ptr<CompiledTables> tables;

  SourcePosition positionAt(uint32_t offset) const;
  // Baseline code: the length of the part that builds the frame.
  uint32_t baselinePrologueLength() const;
};

}  // namespace profctl::js
