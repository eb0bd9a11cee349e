#include "v8/builtin_range.h"

#include <cstring>

#include "core/process_memory.h"

namespace profctl::js {

BuiltinRange::BuiltinRange(v8::Isolate* isolate) {
  const void* builtins = nullptr;
  void* codeRange = nullptr;
  isolate->GetEmbeddedCodeRange(&builtins, &_size);
  isolate->GetCodeRange(&codeRange, &_codeRangeSize);
  _start = reinterpret_cast<uintptr_t>(builtins);
  _codeRange = reinterpret_cast<uintptr_t>(codeRange);
}

void BuiltinRange::findCopy() {
  char original[256];
  char copy[sizeof original];
  if (!readOwnMemory(_start, original, sizeof original)) return;
  for (const Mapping& mapping : readMappings()) {
    const bool plausible = mapping.executable && mapping.start - _codeRange < _codeRangeSize;
    if (plausible && readOwnMemory(mapping.start, copy, sizeof copy) && memcmp(original, copy, sizeof copy) == 0) {
      _copy = mapping.start;
    }
  }
}

}  // namespace profctl::js
