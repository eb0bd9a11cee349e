#include "v8/code_tables.h"

namespace profctl::js {
namespace {

constexpr uintptr_t kLargestCode = 4 << 20;

// V8's InliningPosition.
struct RawInlining {
  uint64_t position;
  int32_t function;  // an index into the literals, or -1 for the outer function
};

Tagged codeObjectAt(const HeapReader& heap, uintptr_t start) {
  const Tagged stream = heap.as(start - layout().streamHeader + 1, layout().streamType);
  const Tagged code = heap.as(heap.field(stream, Layout::kFirstField), layout().codeType);
  return heap.field(code, layout().codeStart) == start ? code : 0;
}

// A function refers to its bytecode directly, through its baseline code, or through its own copy of the interpreter.
Tagged bytecodeBehind(const HeapReader& heap, Tagged object) {
  if (heap.typeOf(object) == layout().functionWrapperType) object = heap.field(object, Layout::kFirstField);
  if (heap.typeOf(object) == layout().functionType) object = heap.field(object, Layout::kFirstField);
  if (heap.typeOf(object) == layout().codeType) object = heap.field(object, layout().codeData);
  if (heap.typeOf(object) == layout().interpreterDataType) object = heap.field(object, Layout::kFirstField);
  return heap.as(object, layout().bytecodeType);
}

uintptr_t firstBytecodeOf(Tagged array) { return array != 0 ? array - 1 + layout().bytecodeHeader : 0; }

bool readBytecode(const HeapReader& heap, Tagged array, Code& code) {
  code.positions = heap.bytes(heap.asByteArray(heap.field(array, layout().bytecodePositions)));
  return array != 0;
}

bool readBaseline(const HeapReader& heap, Tagged object, Code& code) {
  const Tagged array = bytecodeBehind(heap, object);
  const Tagged lengths = heap.asByteArray(heap.field(object, layout().codePositions));
  code.tables = std::make_unique<CompiledTables>();
  code.tables->codeLengths = heap.bytes(lengths);
  code.tables->bytecodes = heap.bytes(array, layout().bytecodeHeader);
  return readBytecode(heap, array, code) && lengths != 0;
}

bool readOptimized(const HeapReader& heap, Tagged object, Code& code) {
  const Tagged data = heap.asArray(heap.field(object, layout().codeData));
  if (data == 0) return false;
  code.positions = heap.bytes(heap.asByteArray(heap.field(object, layout().codePositions)));
  // Code that can never be deoptimised has no data.
  if (heap.length(data) == 0) return true;

  const Tagged literals = heap.asArray(heap.element(data, layout().deoptLiterals));
  const Tagged inlinings = heap.asByteArray(heap.element(data, layout().deoptInlinings));
  const std::string raw = heap.bytes(inlinings);
  code.tables = std::make_unique<CompiledTables>();
  for (size_t at = 0; at + sizeof(RawInlining) <= raw.size(); at += sizeof(RawInlining)) {
    RawInlining inlining{};
    memcpy(&inlining, raw.data() + at, sizeof inlining);
    const Tagged function =
        inlining.function < 0 ? heap.element(data, layout().deoptFunction) : heap.element(literals, inlining.function);
    code.tables->inlinedCalls.push_back(
        {{inlining.position}, firstBytecodeOf(bytecodeBehind(heap, function)), nullptr});
  }
  return literals != 0 && inlinings != 0 && raw.size() % sizeof(RawInlining) == 0;
}

}  // namespace

bool readTables(const HeapReader& heap, uintptr_t start, Code& code) {
  if (code.kind == FrameKind::kInterpreted) {
    return readBytecode(heap, heap.as(start - layout().bytecodeHeader + 1, layout().bytecodeType), code);
  }
  const Tagged object = codeObjectAt(heap, start);
  if (object == 0) return false;
  return code.kind == FrameKind::kBaseline ? readBaseline(heap, object, code) : readOptimized(heap, object, code);
}

bool readLines(const HeapReader& heap, Tagged function, Script& script) {
  const Tagged object = heap.as(heap.field(function, layout().functionScript), layout().scriptType);
  script.lineOffset = HeapReader::toInteger(heap.field(object, Layout::kScriptLineOffset));
  script.columnOffset = HeapReader::toInteger(heap.field(object, Layout::kScriptColumnOffset));

  const Tagged ends = heap.asArray(heap.field(object, layout().scriptLineEnds));
  std::vector<Tagged> tagged(heap.length(ends));
  if (!tagged.empty() && heap.copy(ends - 1 + Layout::kArrayData, tagged.data(), tagged.size() * sizeof(Tagged))) {
    script.lineEnds.resize(tagged.size());
    std::ranges::transform(tagged, script.lineEnds.begin(), HeapReader::toInteger);
  }
  return object != 0;
}

std::optional<UnannouncedCode> searchForCode(uintptr_t address) {
  const HeapReader heap(true);
  Tagged words[kPageSize / sizeof(Tagged)];
  for (uintptr_t page = address & ~(kPageSize - 1); address - page < kLargestCode; page -= kPageSize) {
    if (!heap.copy(page, words, sizeof words)) return {};
    // An instruction stream starts with two pointers, at an even word.
    for (size_t i = std::size(words); i > 0;) {
      i -= 2;
      const uintptr_t start = page + i * sizeof(Tagged) + layout().streamHeader;
      const bool plausible = (words[i] | words[i + 1]) >> 47 == 0 && HeapReader::isObject(words[i]) &&
                             HeapReader::isObject(words[i + 1]) && start <= address;
      const Tagged object = plausible ? codeObjectAt(heap, start) : 0;
      if (object == 0) continue;
      const Tagged data = heap.asArray(heap.field(object, layout().codeData));
      const Tagged array = bytecodeBehind(heap, heap.element(data, layout().deoptFunction));
      return array != 0 ? std::optional(UnannouncedCode{start, firstBytecodeOf(array)}) : std::nullopt;
    }
  }
  return {};
}

}  // namespace profctl::js
