#include "core/repeat_finder.h"

namespace profctl {
namespace {

constexpr int kTableBits = 16;
constexpr uint32_t kRunLengths[] = {2, 3, 4, 6, 9, 13, 20};

uint32_t commonLength(const StackTable& stacks, uint32_t from, uint32_t first, uint32_t last) {
  if (from == 0 || from == first) return 0;
  uint32_t length = 0;
  while (first + length <= last && stacks.leafOf(from + length) == stacks.leafOf(first + length)) length++;
  return length;
}

}  // namespace

RepeatFinder::Repeat RepeatFinder::find(const StackTable& stacks, uint32_t first, uint32_t last) {
  _starts.resize(size_t{1} << kTableBits);
  Repeat best;
  uint64_t hash = 0;
  uint32_t hashed = 0;
  for (const uint32_t run : kRunLengths) {
    if (first + run - 1 > last) break;
    for (; hashed < run; hashed++) hash = (hash + stacks.leafOf(first + hashed)) * 0x9e3779b97f4a7c15;
    if (run <= best.length) continue;
    uint32_t& start = _starts[hash >> (64 - kTableBits)];
    const uint32_t length = commonLength(stacks, start, first, last);
    if (length < run) start = first;
    else best = {start, length};
  }
  return best;
}

}  // namespace profctl
