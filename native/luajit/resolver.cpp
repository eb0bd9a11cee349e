#include "luajit/resolver.h"

#include "luajit/signal/catalog.h"
#include "luajit/signal/vm_table.h"
#include "luajit/signal/words.h"
#include "luajit/trace_watch.h"

namespace profctl::lua {

void Resolver::endBatch(StackBuilder& stack) {
  if (!_warning.empty()) stack.warn(std::exchange(_warning, ""));
  if (hadTooManyVms) stack.warn(kTooManyVms);
  TraceWatch::pollAll(_traces.log());
  _traces.write(stack.stream(), _namer);
}

VmState Resolver::resolve(const RawSample& sample, StackBuilder& stack) {
  StreamWriter& stream = stack.stream();
  uint32_t trace = 0;
  if (std::exchange(_lastEpoch, stream.epoch()) != stream.epoch()) _last.forget();
  size_t wordsLeft = sample.header.wordCount;
  const std::span words(sample.words, wordsLeft);
  _last.begin(words);
  for (const Word word : words) {
    switch (tagOf(word)) {
      case kInterpreted: stack.add(_namer.frameAt(stream, word, FrameKind::kInterpreted)); break;
      case kCompiled: stack.add(_namer.frameAt(stream, word, FrameKind::kOptimized, trace)); break;
      case kInlined: stack.add(_namer.frameAt(stream, word, FrameKind::kInlined)); break;
      case kTraceNumber: trace = valueOf(word); break;
      case kBuiltin: stack.add(_namer.builtin(stream, valueOf(word))); break;
      case kHostFunction: addHostFunction(valueOf(word), stack); break;
      case kUnwalkable: stack.addMarker("[unknown Lua frames]"); break;
      case kZone: addZone(valueOf(word), stack); break;
      case kLeftVm: break;
      default: stack.addWord(word);
    }
    wordsLeft--;
    // Until the frame that a trace runs in, the words still depend on its number.
    if ((tagOf(word) == kInterpreted || tagOf(word) == kCompiled) && _last.complete(wordsLeft, stack)) break;
  }
  _last.end(stack);
  return sample.header.guestState;
}

// A C function is on the stack as a host frame already. Without a symbol, what Lua calls it says more.
void Resolver::addHostFunction(uint32_t id, StackBuilder& stack) {
  const Catalog::Entry& entry = catalog[id];
  if (id == 0 || entry.name == 0 || stack.hasSymbolAt(entry.detail)) return;
  stack.add(stack.stream().frame({FrameKind::kBuiltin, catalog[entry.name].text()}));
}

void Resolver::addZone(uint32_t id, StackBuilder& stack) {
  if (id == 0) stack.count("zoneOverflow", 1);
  stack.setZone(stack.stream().zone(stack.zone(), id != 0 ? catalog[id].text() : "[overflow]"));
}

}  // namespace profctl::lua
