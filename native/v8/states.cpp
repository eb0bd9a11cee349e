#include "v8/states.h"

#include <v8-unwinder.h>

namespace profctl::js {
namespace {

struct Hint {
  std::string_view prefix;
  State state;
};

// V8 keeps no state for its background threads, so the task that they run has to tell.
constexpr Hint kHints[] = {
    {"epoll_wait", kIdle},
    {"epoll_pwait", kIdle},
    {"v8::internal::ConcurrentMarking::", kGc},
    {"v8::internal::ScavengerCollector::", kGc},
    {"v8::internal::Scavenger", kGc},
    {"v8::internal::Sweeper::", kGc},
    {"v8::internal::ArrayBufferSweeper::", kGc},
    {"v8::internal::MemoryAllocator::Unmapper::", kGc},
    {"v8::internal::PageEvacuationJob::", kGc},
    {"v8::internal::PointersUpdatingJob::", kGc},
    {"v8::internal::MarkCompactCollector::", kGc},
    {"v8::internal::YoungGenerationMarking", kGc},
    {"v8::internal::(anonymous namespace)::ParallelClearingJob::", kGc},
    {"v8::internal::IncrementalMarkingJob::Task::", kGc},
    {"v8::internal::OptimizingCompile", kCompile},
    {"v8::internal::OptimizedCompilationJob::", kCompile},
    {"v8::internal::maglev::MaglevConcurrentDispatcher::", kCompile},
    {"v8::internal::baseline::BaselineCompiler::", kCompile},
    {"v8::internal::BackgroundCompileTask::", kCompile},
    {"v8::internal::wasm::WasmCompilationUnit::", kCompile},
    {"v8::internal::RegExpImpl::Compile", kCompile},
};

std::optional<VmState> stateInside(std::string_view function) {
  for (const Hint& hint : kHints) {
    if (function.starts_with(hint.prefix)) return hint.state;
  }
  return {};
}

// Node 20 gives all its threads the same name.
const char* threadRunning(std::string_view function) {
  if (function == "uv__queue_work" || function == "uv__fs_work" || function == "worker") return "libuv pool";
  if (function == "node::(anonymous namespace)::PlatformWorkerThread") return "V8 pool";
  return nullptr;
}

bool isAllocator(std::string_view function) {
  const bool isEngine = function.starts_with("v8::internal::") || function.find("::") == std::string_view::npos;
  return isEngine && (function.find("Allocat") != std::string_view::npos ||
                      function.find("CEntry") != std::string_view::npos || function.ends_with("::NewFillerObject"));
}

}  // namespace

Guest describeGuest(Attributes attributes) {
  return {{"INTERP", "BASELINE", "OPTIMIZED", "BUILTIN", "REGEXP", "WASM", "NATIVE", "GC", "COMPILE", "IDLE"},
          kNative,
          kIdle,
          stateInside,
          threadRunning,
          isAllocator,
          "sampled",
          std::move(attributes)};
}

std::optional<VmState> stateReportedByV8(uint8_t tag) {
  switch (tag) {
    case v8::GC: return kGc;
    case v8::PARSER:
    case v8::BYTECODE_COMPILER:
    case v8::COMPILER: return kCompile;
    case v8::ATOMICS_WAIT: return kIdle;
    default: return {};
  }
}

}  // namespace profctl::js
