#include "luajit/probe.h"

#include <unistd.h>

#include <algorithm>
#include <memory>
#include <span>
#include <vector>

#include "core/background_thread.h"
#include "core/module_list.h"
#include "luajit/compiler_probe.h"
#include "luajit/signal/catalog.h"
#include "luajit/signal/lua_stack.h"
#include "luajit/signal/mixed_walk.h"
#include "luajit/values.h"

PROFCTL_EMBED(profctlProbeScript, "luajit/probe.lua");

namespace profctl::lua {
namespace {

constexpr uintptr_t kSearchedBytes = 2048;

struct Probe {
  ModuleList modules{nullptr};
  VmHandle vm;
  Allocator allocator = nullptr;
  StackExtent extent;
  RawSample sample;
  std::vector<uintptr_t> vmStates;
  std::vector<uintptr_t> runningStates;
  uint32_t inlinedLine = 0;
  bool walkedInterpreter = false;
  bool walkedTrace = false;
};

Probe* probe = nullptr;

uintptr_t addressOf(const void* pointer) { return reinterpret_cast<uintptr_t>(pointer); }

// Keeps those offsets in the global state that hold `value`.
template <typename Value>
void narrow(std::vector<uintptr_t>& offsets, Value value) {
  VmMemory memory;
  std::erase_if(offsets, [&](uintptr_t offset) { return memory.read<Value>(probe->vm.global + offset) != value; });
}

std::vector<uintptr_t> allOffsets(size_t step) {
  std::vector<uintptr_t> offsets;
  for (uintptr_t offset = 0; offset < kSearchedBytes; offset += step) offsets.push_back(offset);
  return offsets;
}

__attribute__((noinline)) std::span<const Word> walkHere() {
  ucontext_t context{};
  captureRegisters(context);
  probe->extent.reach(context.uc_mcontext.gregs[REG_RSP], currentThreadId() == getpid());
  StackWalk walk(context, probe->extent, probe->modules.unwindIndex());
  probe->sample.header = {};
  captureMixedStack(&probe->vm, walk, probe->sample);
  return {probe->sample.words, probe->sample.header.wordCount};
}

int readOpcodes(lua_State* state) {
  VmMemory memory;
  const uintptr_t bytecode = Function(memory, addressAt(state, 1)).code.bytecode();
  const auto opcode = [&](uintptr_t index) { return memory.read<uint8_t>(bytecode + index * Prototype::kInstruction); };
  layout.opcodes = {opcode(1), opcode(2), opcode(3), opcode(4), opcode(0)};
  return 0;
}

int inMainState(lua_State* state) {
  narrow(probe->vmStates, int32_t{kInC});
  narrow(probe->runningStates, addressOf(state));

  const uintptr_t interpreter = addressOf(__builtin_return_address(0));
  const Module* module = probe->modules.moduleAt(interpreter);
  if (FunctionEntry entry; module != nullptr && findFunction(module->code().ehFrame, interpreter, entry)) {
    layout.interpreterStart = entry.start;
    layout.interpreterEnd = entry.end;
  }
  // Builds that unwind errors by themselves save two more registers.
  VmMemory memory;
  const uintptr_t cframe = memory.read(addressOf(state) + state::kCFrame) & ~cframe::kFlags;
  for (const uintptr_t size : {96, 80}) {
    const uintptr_t returnAddress = memory.read(cframe + size - sizeof size);
    FunctionEntry entry;
    if (module != nullptr && findFunction(module->code().ehFrame, returnAddress, entry) &&
        entry.start == reinterpret_cast<uintptr_t>(lua_pcall)) {
      layout.cframeSize = size;
    }
  }
  return 0;
}

int inCoroutine(lua_State* state) {
  narrow(probe->runningStates, addressOf(state));
  if (probe->runningStates.size() != 1) return 0;
  layout.runningState = probe->runningStates.front();
  layout.traceBase = layout.runningState + sizeof(uintptr_t);
  return 0;
}

void checkTrace() {
  if (VmMemory().read<int32_t>(probe->vm.global + layout.vmState) <= 0) return;
  const std::span<const Word> words = walkHere();
  const auto inlined = std::ranges::find(words, uint8_t{kInlined}, tagOf);
  probe->walkedTrace = inlined != words.end() && catalog[functionOfPlace(*inlined)].line == probe->inlinedLine &&
                       tagOf(inlined[1]) == kCompiled;
}

void* onAllocation(void* data, void* block, size_t oldSize, size_t size) {
  if (layout.vmState == 0 && size == 0) {
    narrow(probe->vmStates, int32_t{kInCollector});
    if (probe->vmStates.size() == 1) layout.vmState = probe->vmStates.front();
  }
  if (probe->inlinedLine != 0 && !probe->walkedTrace) checkTrace();
  return probe->allocator(data, block, oldSize, size);
}

int watchAllocator(lua_State* state) {
  void* data = nullptr;
  lua_getallocf(state, &data);
  lua_setallocf(state, onAllocation, data);
  return 0;
}

int expectLines(lua_State* state) {
  if (layout.vmState == 0 || layout.runningState == 0 || layout.cframeSize == 0) return 0;
  int found = 0;
  for (const Word word : walkHere()) {
    if (tagOf(word) != kInterpreted) continue;
    if (lineOfPlace(word) != lua_tonumber(state, found + 1) || catalog[functionOfPlace(word)].text() != "=profctl")
      break;
    found++;
  }
  probe->walkedInterpreter = found == lua_gettop(state);
  return 0;
}

int findTraces(lua_State* state) {
  VmMemory memory;
  const auto code = static_cast<uintptr_t>(lua_tonumber(state, 1));
  for (const uintptr_t offset : allOffsets(sizeof code)) {
    const uintptr_t trace = memory.read(memory.read(probe->vm.global + offset) + sizeof code);
    if (memory.is(trace, kTraceType) && memory.read(trace + Trace::kCode) == code) layout.traces = offset;
  }
  return 0;
}

int expectInlined(lua_State* state) {
  if (probe->walkedInterpreter) probe->inlinedLine = static_cast<uint32_t>(lua_tonumber(state, 1));
  return 0;
}

bool runScript(lua_State* state) {
  const bool loaded = loadScript(state, profctlProbeScript,
                                 {{"readOpcodes", readOpcodes},
                                  {"inMainState", inMainState},
                                  {"inCoroutine", inCoroutine},
                                  {"watchAllocator", watchAllocator},
                                  {"expectLines", expectLines},
                                  {"findTraces", findTraces},
                                  {"expectInlined", expectInlined}});
  if (!loaded) return false;
  return lua_pcall(state, 1, 0, 0) == 0;
}

}  // namespace

std::string probeLayout(lua_State* state) {
  const std::unique_ptr<Probe> owner(probe = new Probe);
  VmMemory memory;
  void* data = nullptr;
  probe->allocator = lua_getallocf(state, &data);
  probe->vm.mainState = addressOf(state);
  probe->vm.global = memory.read(addressOf(state) + state::kGlobal);
  if (memory.read<Allocator>(probe->vm.global + global::kAllocator) != probe->allocator ||
      memory.read<void*>(probe->vm.global + global::kAllocatorData) != data) {
    return "it is not a GC64 build of stock LuaJIT";
  }

  layout.globalAfterMainState = probe->vm.global - probe->vm.mainState;
  probe->vmStates = allOffsets(sizeof(int32_t));
  probe->runningStates = allOffsets(sizeof(uintptr_t));
  const bool ran = runScript(state);
  lua_setallocf(state, probe->allocator, data);
  if (!ran) return "its probe failed with \"" + std::string(textAt(state, -1)) + "\"";
  if (!probe->walkedTrace) layout.traces = 0;
  if (!probe->walkedInterpreter) return "a known stack did not read as it should";
  probeCompiler();
  return "";
}

}  // namespace profctl::lua
