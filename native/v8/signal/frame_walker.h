#pragma once

#include <atomic>

#include "core/signal/stack_walk.h"

namespace v8 {
class Isolate;
}

namespace profctl::js {

// The handler cannot tell what V8's code is, so it records what the writer may need, and the writer decides.
enum V8WordTag : uint8_t {
  kCode = kFirstGuestTag,  // an address in code with no unwind entry
  kBytecode,               // follows kCode: the running bytecode, if this is an interpreter frame
  kBytecodeStart,          // follows kCode: the function's first bytecode, if this is a baseline frame
  // These three come before the leaf's kCode.
  kLeafHints,
  kStackTop,           // one of the top words of the stack, which may be a return address
  kBytecodeInRegister  // newer than the frame's copy while a bytecode handler runs
};

enum LeafHint : uint8_t {
  kInStubFrame = 1,     // the frame pointer belongs to a builtin's frame rather than a function's
  kJustSavedFp = 2,     // between `push rbp` and `mov rbp, rsp`
  kJustRestoredFp = 4,  // between `pop rbp` and `ret`
};

constexpr size_t kStackTopWords = 4;
// In place of one of V8's states, while the agent itself keeps the thread busy.
constexpr uint8_t kAgentState = 0xff;

// What the handler knows of one isolate.
struct FrameWalker {
  v8::Isolate* isolate = nullptr;
  // Where V8 keeps the frame through which JavaScript last called C++; null if that was not found.
  const uintptr_t* exitFrame = nullptr;
  uintptr_t bytecodeHeader = 0;
  std::atomic<uint32_t> codeVersion{0};
  std::atomic<const int32_t*> currentZone{nullptr};
  std::atomic<bool> inAgent{false};

  void capture(StackWalk& walk, RawSample& sample) const;
  void walkFrames(StackWalk& walk, RawSample& sample) const;
};

}  // namespace profctl::js
