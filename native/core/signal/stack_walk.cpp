#include "core/signal/stack_walk.h"

#include <cstddef>

namespace profctl {
namespace {

// An epilogue's unwind rule may point at registers that it has already popped. Signals leave this zone alone.
constexpr uintptr_t kRedZone = 128;
constexpr int kPrefetchedFrames = 64;

constexpr int kContextIndexOfColumn[] = {REG_RAX, REG_RDX, REG_RCX, REG_RBX, REG_RSI, REG_RDI, REG_RBP, REG_RSP,
                                         REG_R8,  REG_R9,  REG_R10, REG_R11, REG_R12, REG_R13, REG_R14, REG_R15};

}  // namespace

StackWalk::StackWalk(const ucontext_t& context, const StackExtent& extent, const UnwindIndex& index)
    : _leafRegisters(context.uc_mcontext.gregs),
      _index(index),
      _pc(_leafRegisters[REG_RIP]),
      _sp(_leafRegisters[REG_RSP]),
      _fp(_leafRegisters[REG_RBP]) {
  if (_sp >= extent.low && _sp < extent.high) _memory = StackMemory(_sp - kRedZone, extent.high);
  prefetchRules();
}

// The walk would wait for one cold rule after another. Frame pointers, where there are any, foretell its callers.
void StackWalk::prefetchRules() const {
  _index.prefetchRuleAt(_pc);
  uintptr_t fp = _fp;
  uintptr_t pc = 0;
  for (int left = kPrefetchedFrames; left > 0 && _memory.read(fp + 8, pc) && _memory.read(fp, fp); left--) {
    _index.prefetchRuleAt(pc - 1);
  }
}

StackWalk::Step StackWalk::step() {
  switch (rule().kind) {
    case UnwindRule::kDirect:
    case UnwindRule::kIndirect: return stepByRule();
    case UnwindRule::kSignalFrame: return leaveSignalFrame();
    case UnwindRule::kOutermost: return kReachedRoot;
    default: return _fp < _sp ? kBroken : leaveFrame(_fp);
  }
}

StackWalk::Step StackWalk::leaveFrame(uintptr_t fp) {
  uintptr_t callerFp = 0;
  uintptr_t callerPc = 0;
  if (!_memory.read(fp, callerFp) || !_memory.read(fp + 8, callerPc)) return kBroken;
  return moveTo(callerPc, fp + 16, callerFp, false);
}

StackWalk::Step StackWalk::stepByRule() {
  uintptr_t frameAddress = 0;
  if (!readRegister(_rule.baseRegister, frameAddress)) return kBroken;
  frameAddress += _rule.offset;
  if (_rule.kind == UnwindRule::kIndirect) {
    if (!_memory.read(frameAddress, frameAddress)) return kBroken;
    frameAddress += _rule.addend;
  }

  uintptr_t callerPc = 0;
  uintptr_t callerFp = _fp;
  if (frameAddress <= _sp || !_memory.read(frameAddress - 8, callerPc)) return kBroken;
  if (_rule.savedFp() != UnwindRule::kUnchanged) {
    const uintptr_t base = _rule.savedFp() == UnwindRule::kAtFp ? _fp : frameAddress;
    // A slot that is out of reach has been popped already.
    _memory.read(base + _rule.savedFpOffset(), callerFp);
  }
  return moveTo(callerPc, frameAddress, callerFp, false);
}

StackWalk::Step StackWalk::leaveSignalFrame() {
  const uintptr_t saved = _sp + offsetof(ucontext_t, uc_mcontext.gregs);
  uintptr_t pc = 0;
  uintptr_t sp = 0;
  uintptr_t fp = 0;
  const bool readable = _memory.read(saved + sizeof(greg_t) * REG_RIP, pc) &&
                        _memory.read(saved + sizeof(greg_t) * REG_RSP, sp) &&
                        _memory.read(saved + sizeof(greg_t) * REG_RBP, fp);
  return readable && sp > _sp ? moveTo(pc, sp, fp, true) : kBroken;
}

bool StackWalk::readRegister(uint8_t column, uintptr_t& value) const {
  if (column == kRsp) value = _sp;
  else if (column == kRbp) value = _fp;
  else if (_atLeaf) value = _leafRegisters[kContextIndexOfColumn[column]];
  else return false;
  return true;
}

StackWalk::Step StackWalk::moveTo(uintptr_t pc, uintptr_t sp, uintptr_t fp, bool interrupted) {
  if (pc < kPageSize) return kBroken;
  _pc = pc;
  _sp = sp;
  _fp = fp;
  _atLeaf = false;
  _interrupted = interrupted;
  _hasRule = false;
  return kMoved;
}

void captureHostStack(StackWalk& walk, RawSample& sample) {
  for (uint32_t depth = 0; depth < kMaxFrames; depth++) {
    sample.push(kHostAddress, walk.address());
    const StackWalk::Step step = walk.step();
    if (step == StackWalk::kBroken) sample.push(kLostFrames);
    if (step != StackWalk::kMoved) return;
  }
  sample.push(kTruncated);
}

}  // namespace profctl
