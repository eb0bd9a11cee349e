#include "v8/code.h"

#include <v8-version.h>

#include <algorithm>

#include "core/signal/byte_reader.h"
#include "v8/layout.h"

namespace profctl::js {
namespace {

constexpr int64_t kFunctionEntry = -1;

int64_t zigzag(ByteReader& reader) {
  const uint64_t value = reader.uleb();
  return static_cast<int64_t>(value >> 1) ^ -static_cast<int64_t>(value & 1);
}

// The step also carries flags, in its low bits or in its sign. See V8's source-position-table.cc.
int64_t codeStep(ByteReader& reader) {
#if V8_MAJOR_VERSION >= 14
  return static_cast<int64_t>(reader.uleb() >> 2);
#else
  const int64_t step = zigzag(reader);
  return step >= 0 ? step : -(step + 1);
#endif
}

SourcePosition searchPositions(const std::string& table, int64_t offset) {
  ByteReader reader(table.data(), table.size());
  SourcePosition position;
  for (int64_t at = kFunctionEntry; !reader.done() && (at += codeStep(reader)) <= offset;) {
    position.bits += zigzag(reader);
  }
  return position;
}

// 0 if unknown.
size_t bytecodeLength(const std::string& bytecodes, size_t at) {
  // The first four bytecodes are prefixes that widen the next one's operands, by two and by four in turn.
  constexpr uint8_t kPrefixes = 4;
  const std::string& sizes = bytecodeSizes();
  const size_t count = sizes.size() / 3;
  const auto first = static_cast<uint8_t>(bytecodes[at]);
  const bool prefixed = first < kPrefixes;
  const auto bytecode = prefixed ? static_cast<uint8_t>(bytecodes[at + 1]) : first;
  if (bytecode >= count) return 0;
  return prefixed ? 1 + sizes[(1 + first % 2) * count + bytecode] : sizes[bytecode];
}

int64_t bytecodeOffsetAt(const CompiledTables& tables, uint32_t offset) {
  ByteReader lengths(tables.codeLengths.data(), tables.codeLengths.size());
  uint64_t end = lengths.uleb();
  for (size_t at = 0; offset >= end && at < tables.bytecodes.size();) {
    end += lengths.uleb();
    if (offset < end) return static_cast<int64_t>(at);
    const size_t length = bytecodeLength(tables.bytecodes, at);
    if (length == 0) break;
    at += length;
  }
  return kFunctionEntry;
}

}  // namespace

SourcePlace Script::placeOf(int32_t offset) const {
  if (offset < 0) return {};
  const auto end = std::ranges::lower_bound(lineEnds, static_cast<uint32_t>(offset));
  if (end == lineEnds.end()) return {};
  const int64_t line = end - lineEnds.begin() + lineOffset + 1;
  const int64_t column = end == lineEnds.begin() ? int64_t{offset} + columnOffset + 1 : int64_t{offset} - end[-1];
  return {static_cast<uint32_t>(std::max<int64_t>(line, 0)), static_cast<uint32_t>(std::max<int64_t>(column, 0))};
}

SourcePosition Code::positionAt(uint32_t offset) const {
  const bool isBaseline = kind == FrameKind::kBaseline && tables;
  return searchPositions(positions, isBaseline ? bytecodeOffsetAt(*tables, offset) : offset);
}

uint32_t Code::baselinePrologueLength() const {
  return tables ? static_cast<uint32_t>(ByteReader(tables->codeLengths.data(), tables->codeLengths.size()).uleb()) : 0;
}

}  // namespace profctl::js
