#include "v8/signal/frame_walker.h"

#include <v8-isolate.h>
#include <v8-unwinder.h>

namespace profctl::js {
namespace {

constexpr uintptr_t kMarkerSlot = 8;
constexpr uintptr_t kBytecodeArraySlot = 32;
constexpr uintptr_t kBytecodeOffsetSlot = 40;
constexpr uintptr_t kLongestBytecode = 1 << 28;

bool isObject(uintptr_t value) { return (value & 7) == 1; }

// A slot below the stack pointer has not been pushed yet, and holds leftovers.
bool readSlot(const StackWalk& walk, uintptr_t slot, uintptr_t& value) {
  return walk.fp() - slot >= walk.sp() && walk.memory().read(walk.fp() - slot, value);
}

void pushBytecode(const StackWalk& walk, uintptr_t header, RawSample& sample) {
  uintptr_t array = 0;
  uintptr_t slot = 0;
  if (!readSlot(walk, kBytecodeArraySlot, array) || !isObject(array) || !readSlot(walk, kBytecodeOffsetSlot, slot))
    return;
  const uintptr_t first = header - 1;
  const uintptr_t offset = slot >> 32;
  if (isObject(slot)) {
    sample.push(kBytecodeStart, array + first);
  } else if (static_cast<uint32_t>(slot) == 0 && offset + 1 >= first && offset < kLongestBytecode) {
    // On entry to a function the offset is one before the first bytecode.
    sample.push(kBytecode, array + (offset < first ? first : offset));
  }
}

void pushLeafHints(const StackWalk& walk, RawSample& sample) {
  const StackMemory& memory = walk.memory();
  uintptr_t word = 0;
  uint8_t hints = 0;
  if (readSlot(walk, kMarkerSlot, word) && word < 256) hints |= kInStubFrame;
  if (memory.read(walk.sp(), word) && word == walk.fp()) hints |= kJustSavedFp;
  if (memory.read(walk.sp() - 8, word) && word == walk.fp()) hints |= kJustRestoredFp;
  sample.push(kLeafHints, hints);

  for (uintptr_t at = walk.sp(); at < walk.sp() + kStackTopWords * 8 && at < walk.fp(); at += 8) {
    if (memory.read(at, word)) sample.push(kStackTop, word >> 56 == 0 ? word : 0);
  }
  const auto array = static_cast<uintptr_t>(walk.leafRegisters()[REG_R12]);
  const auto offset = static_cast<uintptr_t>(walk.leafRegisters()[REG_R9]);
  if (offset < kLongestBytecode && readSlot(walk, kBytecodeArraySlot, word) && word == array) {
    sample.push(kBytecodeInRegister, array + offset);
  }
}

uint8_t stateOf(v8::Isolate* isolate) {
  // With no valid stack pointer V8 reports its state without walking anything.
  v8::RegisterState registers;
  registers.sp = registers.fp = reinterpret_cast<void*>(UINTPTR_MAX);
  v8::SampleInfo info{};
  isolate->GetStackSample(registers, nullptr, 0, &info);
  return static_cast<uint8_t>(info.vm_state);
}

}  // namespace

void FrameWalker::capture(StackWalk& walk, RawSample& sample) const {
  if (inAgent.load(std::memory_order_relaxed)) {
    sample.header.guestState = kAgentState;
    return;
  }
  sample.header.guestState = stateOf(isolate);
  walkFrames(walk, sample);
}

void FrameWalker::walkFrames(StackWalk& walk, RawSample& sample) const {
  sample.header.codeVersion = codeVersion.load(std::memory_order_acquire);
  if (const int32_t* zone = currentZone.load(std::memory_order_relaxed)) sample.header.zone = *zone;
  for (uint32_t depth = 0; depth < kMaxFrames; depth++) {
    if (walk.hasUnwindEntry()) {
      sample.push(kHostAddress, walk.address());
    } else {
      if (walk.atLeaf()) pushLeafHints(walk, sample);
      sample.push(kCode, walk.address());
      pushBytecode(walk, bytecodeHeader, sample);
    }

    const StackWalk::Step step = walk.step();
    if (step == StackWalk::kReachedRoot) return;
    if (step == StackWalk::kMoved) continue;
    sample.push(kLostFrames);
    const uintptr_t resumeAt = exitFrame != nullptr ? *exitFrame : 0;
    if (resumeAt < walk.sp() || walk.leaveFrame(resumeAt) != StackWalk::kMoved) return;
  }
  sample.push(kTruncated);
}

}  // namespace profctl::js
