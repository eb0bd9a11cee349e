#include "v8/code_map.h"

#include <utility>

#include "core/signal/time.h"
#include "v8/heap_reader.h"

namespace profctl::js {
namespace {

// The stack keeps old addresses until the collection that moved the code has finished.
constexpr int64_t kRetirementDelay = 2 * kSecond;
constexpr size_t kSmallestSweep = 10'000;

// Checks code in the order of its addresses, so that one read through the kernel serves a whole page.
class Survey {
 public:
  bool isStillThere(uintptr_t start, const Code& code) {
    const bool isBytecode = code.kind == FrameKind::kInterpreted && !code.positions.empty();
    const uintptr_t address = isBytecode ? start - layout().bytecodeHeader : start;
    if (const uintptr_t page = address & ~(kPageSize - 1); std::exchange(_page, page) != page) {
      _isMapped = _heap.copy(page, _words, sizeof _words);
    }
    return _isMapped && (!isBytecode || describesBytecode(_words[(address - _page) / sizeof(Tagged)]));
  }

 private:
  bool describesBytecode(Tagged map) {
    if (_bytecodeMap != 0 && map == _bytecodeMap) return true;
    if (_heap.field<uint16_t>(map, Layout::kInstanceType) != layout().bytecodeType) return false;
    _bytecodeMap = map;
    return true;
  }

  HeapReader _heap{true};
  uintptr_t _page = 0;
  bool _isMapped = false;
  Tagged _words[kPageSize / sizeof(Tagged)] = {};
  Tagged _bytecodeMap = 0;
};

}  // namespace

CodeMap::Entries::iterator CodeMap::erase(Entries::iterator entry) {
  entry->second.code->generation++;
  _erasures++;
  return _entries.erase(entry);
}

void CodeMap::place(uintptr_t start, uint32_t size, std::shared_ptr<Code> code) {
  auto next = _entries.lower_bound(start);
  if (next != _entries.begin() && start - std::prev(next)->first < std::prev(next)->second.size) --next;
  while (next != _entries.end() && next->first < start + size) next = erase(next);
  if (code) _entries.emplace_hint(next, start, Entry{size, ++_lastSerial, std::move(code)});
}

// V8 lists existing code in no useful order, so a caller may come before the function that it inlines.
std::shared_ptr<Code> CodeMap::bytecodeAt(uintptr_t start) {
  if (const auto known = _entries.find(start); known != _entries.end()) return known->second.code;
  auto placeholder = std::make_shared<Code>();
  placeholder->role = Role::kPlaceholder;
  place(start, 1, placeholder);
  return placeholder;
}

void CodeMap::add(uintptr_t start, uint32_t size, std::shared_ptr<Code> code) {
  if (code->tables) {
    for (InlinedCall& call : code->tables->inlinedCalls) {
      if (call.bytecode != 0) call.callee = bytecodeAt(call.bytecode);
    }
  }
  if (const auto known = _entries.find(start); known != _entries.end()) {
    const std::shared_ptr<Code>& earlier = known->second.code;
    if (earlier->role == Role::kPlaceholder && code->kind == FrameKind::kInterpreted) {
      *earlier = std::move(*code);
      code = earlier;
    }
  }
  place(start, std::max(size, 1U), std::move(code));
}

void CodeMap::move(uintptr_t from, uintptr_t to, uint32_t size) {
  std::shared_ptr<Code> code;
  if (const auto known = _entries.find(from); known != _entries.end()) {
    code = known->second.code;
    _retired.push_back({from, known->second.serial, monotonicNow()});
  }
  place(to, std::max(size, 1U), std::move(code));
}

PlacedCode CodeMap::find(uintptr_t address) const {
  auto entry = _entries.upper_bound(address);
  if (entry == _entries.begin()) return {};
  --entry;
  const bool covers = address - entry->first < entry->second.size && entry->second.code->role != Role::kPlaceholder;
  return covers ? PlacedCode{entry->first, entry->second.code} : PlacedCode{};
}

// Code that is gone from its place may have a move on its way, so it is only retired.
void CodeMap::retireDeadCode() {
  const int64_t now = monotonicNow();
  _sizeAfterSweep = 0;
  Survey survey;
  for (const auto& [start, entry] : _entries) {
    if (entry.code->kind == FrameKind::kBuiltin || survey.isStillThere(start, *entry.code)) _sizeAfterSweep++;
    else _retired.push_back({start, entry.serial, now});
  }
}

void CodeMap::tidy() {
  const int64_t now = monotonicNow();
  for (; !_retired.empty() && now - _retired.front().time > kRetirementDelay; _retired.pop_front()) {
    const auto entry = _entries.find(_retired.front().start);
    if (entry != _entries.end() && entry->second.serial == _retired.front().serial) erase(entry);
  }
  if (_entries.size() > _sizeAfterSweep * 3 / 2 + kSmallestSweep + _retired.size()) retireDeadCode();
}

void CodeMap::clear() {
  while (!_entries.empty()) erase(_entries.begin());
}

}  // namespace profctl::js
