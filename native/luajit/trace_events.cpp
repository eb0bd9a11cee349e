#include "luajit/trace_events.h"

#include "core/signal/time.h"
#include "luajit/signal/catalog.h"
#include "luajit/signal/lua_stack.h"
#include "luajit/values.h"
#include "luajit/vm_names.h"

PROFCTL_EMBED(profctlTraceScript, "luajit/trace_events.lua");

namespace profctl::lua {
namespace {

enum Argument : uint8_t { kWhat = 1, kTraceNumberArgument, kFunctionArgument, kPosition, kReason, kReasonDetail };

constexpr size_t kMaxDistinctEvents = 4096;
constexpr size_t kOpcodeNameLength = 6;

TraceLog* (*currentLog)() = nullptr;

Function functionAt(VmMemory& memory, lua_State* state, int index) {
  return {memory, reinterpret_cast<uintptr_t>(lua_topointer(state, index))};
}

// Empty in a builtin.
TraceLog::Place placeOfEvent(lua_State* state) {
  VmMemory memory;
  const Prototype code = functionAt(memory, state, kFunctionArgument).code;
  if (!code || code.firstLine() == Prototype::kBuiltinLine) return {};
  const auto position = static_cast<uintptr_t>(lua_tonumber(state, kPosition));
  return {std::string(code.chunkName()), code.firstLine(), code.shape(),
          code.lineAt(code.bytecode() + (position + 1) * Prototype::kInstruction)};
}

std::string detailOfReason(lua_State* state, std::string_view reason) {
  if (lua_type(state, kReasonDetail) == kFunction) {
    VmMemory memory;
    const Function function = functionAt(memory, state, kReasonDetail);
    if (function.code) return fileOfChunk(function.code.chunkName()) + ":" + std::to_string(function.code.firstLine());
    return function.id == function::kHostId ? "C function" : vmNames().builtin(function.id);
  }
  const auto number = static_cast<size_t>(lua_tonumber(state, kReasonDetail));
  const std::string& opcodes = vmNames().opcodes;
  if (!reason.starts_with("NYI: bytecode") || number >= opcodes.size() / kOpcodeNameLength)
    return std::to_string(number);
  const std::string name = opcodes.substr(number * kOpcodeNameLength, kOpcodeNameLength);
  return name.substr(0, name.find(' '));
}

std::string reasonOfAbort(lua_State* state) {
  if (lua_type(state, kReason) != kNumber) return std::string(textAt(state, kReason));
  const auto number = static_cast<int>(lua_tonumber(state, kReason));
  const auto known = vmNames().abortReasons.find(number);
  if (known == vmNames().abortReasons.end()) return "reason " + std::to_string(number) + " (jit.vmdef was not found)";
  std::string reason = known->second;
  if (const size_t gap = reason.find('%'); gap != std::string::npos)
    reason.replace(gap, 2, detailOfReason(state, reason));
  return reason;
}

}  // namespace

void TraceLog::listenTo(lua_State* state, TraceLog* (*logOfThread)()) {
  currentLog = logOfThread;
  const int top = lua_gettop(state);
  if (loadScript(state, profctlTraceScript)) {
    lua_pushcclosure(state, onEvent, 0);
    lua_pushvalue(state, kRegistry);
    lua_pcall(state, 2, 0, 0);
  }
  lua_settop(state, top);
}

int TraceLog::onEvent(lua_State* state) {
  TraceLog* log = currentLog();
  if (log == nullptr) return 0;
  const std::string_view what = textAt(state, kWhat);
  if (what == "start") {
    log->_start = placeOfEvent(state);
    log->add({kStart, log->_start});
  } else if (what == "stop") {
    log->add({kStop, log->_start});
  } else if (what == "abort") {
    const Place place = placeOfEvent(state);
    log->add({kAbort, log->_start, place.chunk.empty() ? log->_start : place, reasonOfAbort(state)});
  } else if (what == "flush") {
    log->add({kFlush});
  }
  return 0;
}

void TraceLog::add(Event event) {
  const std::lock_guard lock(_mutex);
  if (_counts.size() >= kMaxDistinctEvents && !_counts.contains(event)) event = {event.kind};
  _counts[std::move(event)]++;
  _total++;
}

void TraceWriter::write(StreamWriter& stream, FrameNamer& namer) {
  if (const uint64_t total = _log->_total; std::exchange(_total, total) == total) return;
  // Naming reads files, which the program must not wait for. A map's keys stay where they are.
  std::vector<std::pair<const TraceLog::Event*, uint64_t>> counts;
  {
    const std::lock_guard lock(_log->_mutex);
    for (const auto& [event, count] : _log->_counts) counts.emplace_back(&event, count);
  }
  const auto frameOf = [&](const TraceLog::Place& place) -> std::optional<FrameRef> {
    if (place.chunk.empty()) return {};
    const uint32_t function = catalog.add(place.chunk, place.firstLine, place.shape);
    return namer.frameAt(stream, makePlace(function, place.line), FrameKind::kInterpreted);
  };
  for (const auto& [event, count] : counts) {
    const uint64_t added = count - std::exchange(_written[event], count);
    if (added != 0)
      stream.traceEvents(monotonicNow(), event->kind, added, frameOf(event->start), frameOf(event->place),
                         event->reason);
  }
}

}  // namespace profctl::lua
