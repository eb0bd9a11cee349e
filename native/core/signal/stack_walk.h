#pragma once

#include <ucontext.h>

#include "core/signal/raw_sample.h"
#include "core/signal/stack_memory.h"
#include "core/signal/unwind_index.h"

namespace profctl {

// A cursor over the frames of an interrupted thread, from the leaf outwards.
class StackWalk {
 public:
  enum Step : uint8_t { kMoved, kReachedRoot, kBroken };

  StackWalk(const ucontext_t& context, const StackExtent& extent, const UnwindIndex& index);

  // An address inside the instruction that this frame is running; for a caller, inside its call.
  uintptr_t address() const { return _interrupted ? _pc : _pc - 1; }
  uintptr_t sp() const { return _sp; }
  uintptr_t fp() const { return _fp; }
  bool atLeaf() const { return _atLeaf; }
  bool hasUnwindEntry() const { return rule().kind != UnwindRule::kFramePointer; }
  const greg_t* leafRegisters() const { return _leafRegisters; }
  const StackMemory& memory() const { return _memory; }
  bool inModule() const { return range() != nullptr; }

  Step step();
  // Goes on at the caller of the frame whose frame pointer is `fp`.
  Step leaveFrame(uintptr_t fp);

 private:
  // A caller mostly lies in the same stretch as its callee, which spares the search.
  const CodeRange* range() const {
    if (address() - _stretch.start >= _stretch.end - _stretch.start) _stretch = _index.stretchAt(address());
    return _stretch.range;
  }
  // Looked up on first need, since a guest may step over its own frames by other means.
  const UnwindRule& rule() const {
    if (!_hasRule) _rule = inModule() ? _index.ruleAt(address(), *_stretch.range) : UnwindRule{};
    _hasRule = true;
    return _rule;
  }
  void prefetchRules() const;
  Step stepByRule();
  Step leaveSignalFrame();
  bool readRegister(uint8_t column, uintptr_t& value) const;
  Step moveTo(uintptr_t pc, uintptr_t sp, uintptr_t fp, bool interrupted);

  const greg_t* _leafRegisters;
  const UnwindIndex& _index;
  StackMemory _memory;
  uintptr_t _pc;
  uintptr_t _sp;
  uintptr_t _fp;
  mutable UnwindIndex::Stretch _stretch;
  mutable UnwindRule _rule;
  mutable bool _hasRule = false;
  bool _atLeaf = true;
  bool _interrupted = true;
};

// For a walk that starts in the calling function, whose frame has to last through it.
__attribute__((always_inline)) inline void captureRegisters(ucontext_t& context) {
  greg_t* registers = context.uc_mcontext.gregs;
  asm volatile("lea 0(%%rip), %%rax\n mov %%rax, %0\n mov %%rsp, %1\n mov %%rbp, %2"
               : "=m"(registers[REG_RIP]), "=m"(registers[REG_RSP]), "=m"(registers[REG_RBP])
               :
               : "rax");
}

// The whole stack of a thread that runs no guest code.
void captureHostStack(StackWalk& walk, RawSample& sample);

}  // namespace profctl
