#include "v8/resolver.h"

#include <v8-version.h>

#include "v8/states.h"

namespace profctl::js {
namespace {

constexpr uintptr_t kCodeAlignment = 32;

VmState stateOf(const Code& code) {
  if (code.role == Role::kInterpreter || code.role == Role::kBytecodeHandler) return kInterp;
  switch (code.kind) {
    case FrameKind::kBaseline: return kBaseline;
    case FrameKind::kOptimized: return kOptimized;
    case FrameKind::kRegExp: return kRegExp;
    case FrameKind::kWasm: return kWasm;
    default: return kBuiltin;
  }
}

bool isMachineCode(const Site* site) { return site != nullptr && site->code().kind != FrameKind::kInterpreted; }
bool isBytecode(const Site* site) { return site != nullptr && site->code().kind == FrameKind::kInterpreted; }

}  // namespace

void Resolver::beginBatch() {
  _versionAtBatchStart = _walker.codeVersion;
  // Libraries and unannounced code are found between batches.
  _last.forget();
}

void Resolver::endBatch(StackBuilder& stack) {
  if (_walker.inAgent) {
    // The program waits for V8 to list its code, and the kernel tends to run the writer on the same core.
    _locator.takeEvents();
  } else {
    _locator.advanceTo(_versionAtBatchStart);
    _locator.tidy();
  }
  _zones.countOverflow(stack);
  if (!isTestedV8() || _locator.hasPublicEvents()) {
    stack.warn(
        (isTestedV8() ? "V8's JIT code event handler could not be shared with other addons" : untestedV8()) +
        ", so an inlined function counts as its caller, all compiled JavaScript counts as optimised, and running "
        "lines and WebAssembly's names are unknown");
    // It reports moves only while it has a JIT code event handler.
    if (V8_MAJOR_VERSION < 12) stack.warn("code that the collector moves may get a wrong name in this V8");
  } else if (_locator.sawLayoutMismatch()) {
    stack.warn(
        "this V8's layout is not the expected one, so stacks show physical frames only: an inlined function "
        "counts as its caller, and running lines are unknown");
  }
  if (_locator.lostEvents())
    stack.warn("the writer fell too far behind V8's compilers, so some functions have no name");
}

VmState Resolver::resolve(const RawSample& sample, StackBuilder& stack) {
  if (sample.header.guestState == kAgentState) {
    stack.addMarker("[profctl]");
    return kNative;
  }
  _locator.advanceTo(sample.header.codeVersion);
  _sites.beginSample(stack.stream());
  _stack = &stack;
  _leafState.reset();
  stack.setZone(_zones.inStream(sample.header.zone, stack.stream()));

  const std::pair meaning(sample.header.codeVersion, _sites.revision());
  if (std::exchange(_lastMeaning, meaning) != meaning) _last.forget();
  std::span<const Word> words(sample.words, sample.header.wordCount);
  for (_last.begin(words); !words.empty() && !_last.complete(words.size(), stack);) {
    if (tagOf(words.front()) < kFirstGuestTag) {
      stack.addWord(words.front());
      words = words.subspan(1);
      continue;
    }
    const RawFrame frame = takeFrame(words);
    if (frame.isLeaf) addLeaf(frame);
    else addCaller(frame);
  }
  _last.end(stack);
  return stateReportedByV8(sample.header.guestState).value_or(_leafState.value_or(stack.hostState()));
}

Resolver::RawFrame Resolver::takeFrame(std::span<const Word>& words) {
  size_t at = 0;
  const auto next = [&](uint8_t tag) { return at < words.size() && tagOf(words[at]) == tag; };
  RawFrame frame;
  frame.isLeaf = next(kLeafHints);
  if (frame.isLeaf) frame.hints = static_cast<uint8_t>(words[at++]);
  const size_t stackTop = at;
  while (next(kStackTop)) at++;
  frame.stackTop = words.subspan(stackTop, at - stackTop);
  if (next(kBytecodeInRegister)) frame.bytecodeInRegister = valueOf(words[at++]);
  if (next(kCode)) frame.address = valueOf(words[at++]);
  if (next(kBytecode) || next(kBytecodeStart)) frame.bytecode = words[at++];
  words = words.subspan(at);
  return frame;
}

Site* Resolver::runningSite(uintptr_t address) {
  const bool isBuiltin = _locator.isBuiltin(address);
  if (!isBuiltin && _stack->modules().moduleAt(address) != nullptr) return nullptr;
  Site* site = _sites.at(address);
  if (site == nullptr && !isBuiltin && _locator.discover(address).code) site = _sites.at(address);
  return isMachineCode(site) ? site : nullptr;
}

Site* Resolver::interpretedSite(const RawFrame& frame) {
  Site* saved = tagOf(frame.bytecode) == kBytecode ? _sites.at(valueOf(frame.bytecode)) : nullptr;
  if (saved == nullptr || !isBytecode(saved)) return nullptr;
  Site* current = frame.bytecodeInRegister != 0 ? _sites.at(frame.bytecodeInRegister) : nullptr;
  return current != nullptr && current->placed.code == saved->placed.code ? current : saved;
}

// The deoptimiser makes up frames whose return address is the start of a builtin. Such addresses are aligned.
Site* Resolver::resumedBuiltin(uintptr_t returnAddress) {
  Site* site = returnAddress % kCodeAlignment == 0 ? _sites.at(returnAddress) : nullptr;
  return site != nullptr && site->placed.start == returnAddress && site->code().kind == FrameKind::kBuiltin ? site
                                                                                                            : nullptr;
}

void Resolver::addFrames(std::span<const FrameRef> frames) {
  for (const FrameRef frame : frames) _stack->add(frame);
}

void Resolver::addCaller(const RawFrame& frame) {
  if (std::exchange(_callersRevision, _sites.revision()) != _sites.revision()) _callers.clear();
  const bool isCacheable = frame.bytecodeInRegister == 0;
  if (const auto* frames = isCacheable ? _callers.find(frame.address, frame.bytecode) : nullptr) {
    addFrames(*frames);
    return;
  }

  const Site* site = resumedBuiltin(frame.address + 1);
  if (site == nullptr) site = runningSite(frame.address);
  if (site == nullptr) {
    _stack->addHostFrame(frame.address);
    return;
  }
  if (site->code().role == Role::kBytecodeHandler) return;
  const Site* function = site->code().role == Role::kInterpreter ? interpretedSite(frame) : site;
  addSite(function != nullptr ? *function : *site);
  if (function != nullptr && isCacheable) _callers.put(frame.address, frame.bytecode, function->frames());
}

bool Resolver::hasOwnFrame(Site& site, const RawFrame& frame) {
  if ((frame.hints & kJustSavedFp) != 0) return false;
  const bool aboutToReturn = (frame.hints & kJustRestoredFp) != 0 && !frame.stackTop.empty() &&
                             isMachineCode(_sites.at(valueOf(frame.stackTop.front()) - 1));
  if (aboutToReturn) return false;
  const Site::Framing framing = Sites::framingOf(site, frame.address);
  return framing == Site::kVaries ? (frame.hints & kInStubFrame) != 0 : framing == Site::kInFrame;
}

void Resolver::addLeaf(const RawFrame& frame) {
  Site* site = runningSite(frame.address);
  if (site == nullptr) {
    _stack->addHostFrame(frame.address);
    return;
  }
  _leafState = stateOf(site->code());
  if (hasOwnFrame(*site, frame)) {
    addCaller(frame);
    return;
  }
  if (site->code().role != Role::kBytecodeHandler) addSite(*site);
  addCallerOfFrameless(*site, frame);
}

// The frame pointer still belongs to the caller, so the walk has skipped it. Its address is near the top of the stack.
void Resolver::addCallerOfFrameless(const Site& leaf, const RawFrame& frame) {
  const auto returnSite = [&](size_t slot) {
    const Site* site = slot < frame.stackTop.size() ? _sites.at(valueOf(frame.stackTop[slot]) - 1) : nullptr;
    return isMachineCode(site) ? site : nullptr;
  };
  for (size_t slot = 0; slot < frame.stackTop.size(); slot++) {
    const Site* site = returnSite(slot);
    if (site == nullptr) continue;
    // That builtin is called by a function that has no frame yet either.
    if (leaf.code().role == Role::kBaselinePrologue && returnSite(slot + 1) != nullptr) {
      addSite(*site);
      continue;
    }
    RawFrame caller = frame;
    caller.address = valueOf(frame.stackTop[slot]) - 1;
    if (leaf.code().role != Role::kBytecodeHandler) caller.bytecodeInRegister = 0;
    addCaller(caller);
    return;
  }

  // The return address is in a register, or this is a jump. Unoptimised frames still say whose they are.
  const Site* function = frame.bytecode != 0 ? _sites.at(valueOf(frame.bytecode)) : nullptr;
  if (function == nullptr || !isBytecode(function)) return;
  if (tagOf(frame.bytecode) == kBytecode) addSite(*function);
  else _stack->add(_sites.frameOf(function->code(), FrameKind::kBaseline, {}));
}

}  // namespace profctl::js
