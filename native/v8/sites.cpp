#include "v8/sites.h"

#include <algorithm>

#include "v8/slow_path.h"

namespace profctl::js {
namespace {

constexpr size_t kMaxSites = 30'000;
constexpr std::string_view kFrameSetUp = "\x55\x48\x89\xe5";  // push rbp; mov rbp, rsp

Site::Framing examine(const Code& code, uintptr_t start, uintptr_t address) {
  const uintptr_t offset = address - start;
  if (code.kind == FrameKind::kBaseline) {
    return offset < code.baselinePrologueLength() ? Site::kBeforeFrame : Site::kInFrame;
  }
  if (code.role == Role::kBytecodeHandler) return Site::kVaries;

  // Most builtins build a frame only on their slow paths, unless they do so first thing.
  const bool alwaysHasFrame = code.kind != FrameKind::kBuiltin || code.role == Role::kInterpreter;
  char bytes[256];
  const size_t size = alwaysHasFrame ? sizeof bytes : kFrameSetUp.size();
  const size_t setUp =
      readOwnMemory(start, bytes, size) ? std::string_view(bytes, size).find(kFrameSetUp) : std::string::npos;
  if (setUp == std::string::npos) return alwaysHasFrame ? Site::kInFrame : Site::kVaries;
  return offset < setUp + kFrameSetUp.size() ? Site::kBeforeFrame : Site::kInFrame;
}

}  // namespace

void Sites::beginSample(StreamWriter& stream) {
  _stream = &stream;
  if (std::exchange(_epoch, stream.epoch()) != stream.epoch() || _sites.size() > kMaxSites) {
    _sites.clear();
    _clearings++;
  }
}

Site* Sites::at(uintptr_t address) {
  Site* known = _sites.find(address);
  if (known != nullptr && known->generation == known->code().generation) return known;

  PlacedCode placed = _locator.find(address);
  if (!placed.code) return nullptr;
  auto offset = static_cast<uint32_t>(address - placed.start);
  if (placed.code->kind == FrameKind::kOptimized && !placed.code->positions.empty() && callsSlowPath(address))
    offset = offsetServedByStub(placed.start, offset).value_or(offset);
  return &(_sites[address] = describe(std::move(placed), offset));
}

bool Sites::callsSlowPath(uintptr_t address) {
  const uintptr_t target = callTarget(address);
  const PlacedCode callee = target != 0 ? _locator.find(target) : PlacedCode{};
  return callee.code && callee.code->role == Role::kSlowPath;
}

Site::Framing Sites::framingOf(Site& site, uintptr_t address) {
  if (site.framing == Site::kNotExamined) site.framing = examine(site.code(), site.placed.start, address);
  return site.framing;
}

FrameRef Sites::frameOf(const Code& code, FrameKind kind, SourcePosition position) {
  if (!code.script) return _stream->frame({kind, code.name});
  return _stream->frame({kind, code.name.empty() ? "(anonymous)" : std::string_view(code.name), code.script->file,
                         code.definition, code.script->placeOf(position.offset())});
}

Site Sites::describe(PlacedCode placed, uint32_t offset) {
  const Code& code = *placed.code;
  std::vector<FrameRef> frames;
  SourcePosition position = code.positionAt(offset);
  // A call's id is above that of the call around it, which also bounds this loop.
  for (size_t limit = code.tables ? code.tables->inlinedCalls.size() : 0;
       static_cast<size_t>(position.inlining()) < limit;) {
    limit = position.inlining();
    const InlinedCall& call = code.tables->inlinedCalls[limit];
    if (call.callee && call.callee->script) frames.push_back(frameOf(*call.callee, FrameKind::kInlined, position));
    position = call.callSite;
  }
  frames.push_back(frameOf(code, code.kind, position.inlining() < 0 ? position : SourcePosition{}));

  Site site;
  site.generation = code.generation;
  site.placed = std::move(placed);
  site.own = frames.back();
  site.inlinedCount = static_cast<uint16_t>(frames.size() - 1);
  if (site.inlinedCount != 0) {
    site.withInlined = std::make_unique<FrameRef[]>(frames.size());
    std::ranges::copy(frames, site.withInlined.get());
  }
  return site;
}

}  // namespace profctl::js
