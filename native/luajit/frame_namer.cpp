#include "luajit/frame_namer.h"

#include "luajit/signal/catalog.h"
#include "luajit/signal/prototype.h"
#include "luajit/signal/words.h"
#include "luajit/vm_names.h"

namespace profctl::lua {
namespace {

std::atomic<int> namerCount{0};

}  // namespace

FrameNamer::FrameNamer() {
  if (namerCount++ == 0) catalog.clear();
}

FrameNamer::~FrameNamer() { namerCount--; }

const FrameNamer::Label& FrameNamer::labelOf(uint32_t function, uint32_t calledAsEntry) {
  const uint64_t key = uint64_t{function} << 32 | calledAsEntry;
  if (const auto known = _labels.find(key); known != _labels.end()) return known->second;
  const Catalog::Entry& entry = catalog[function];
  Label& label = _labels[key];
  if (entry.line == Prototype::kBuiltinLine) {
    const auto known = vmNames().luaBuiltins.find(entry.text());
    return label = {known != vmNames().luaBuiltins.end() ? known->second : std::string(entry.text()), "", true};
  }
  label.file = fileOfChunk(entry.text());
  // What a caller calls it comes last, since that is another function's name after a tail call.
  const std::string calledAs(calledAsEntry != 0 ? catalog[calledAsEntry].text() : "");
  label.name = entry.line == 0 ? "(main chunk)" : _sources.find(entry.text(), entry.line).value_or(calledAs);
  return label;
}

template <typename Make>
FrameRef FrameNamer::remembered(StreamWriter& stream, uint64_t key, Make make) {
  if (std::exchange(_epoch, stream.epoch()) != stream.epoch()) _frames.clear();
  const auto known = _frames.find(key);
  return known != _frames.end() ? known->second : _frames[key] = stream.frame(make());
}

FrameRef FrameNamer::frameAt(StreamWriter& stream, uint64_t place, FrameKind kind, uint32_t trace) {
  const uint32_t function = functionOfPlace(place);
  if (function == 0) return stream.marker("[too many functions]");
  const uint32_t line = lineOfPlace(place) & 0x7ffffff;
  // A trace event can come before any sample has seen the function's caller.
  const uint32_t calledAs = catalog[function].name;
  const uint64_t key = uint64_t{function} << 48 | uint64_t{trace} << 32 | static_cast<uint64_t>(kind) << 28 |
                       static_cast<uint64_t>(calledAs != 0) << 27 | line;
  return remembered(stream, key, [&]() -> Frame {
    const Label& label = labelOf(function, calledAs);
    if (label.isBuiltin) return {FrameKind::kBuiltin, label.name};
    const std::string_view name = label.name.empty() ? "(anonymous)" : std::string_view(label.name);
    return {kind, name, label.file, {catalog[function].line}, {line}, trace};
  });
}

FrameRef FrameNamer::builtin(StreamWriter& stream, uint8_t id) {
  std::string name;
  return remembered(stream, id, [&]() -> Frame { return {FrameKind::kBuiltin, name = vmNames().builtin(id)}; });
}

}  // namespace profctl::lua
