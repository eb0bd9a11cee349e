#include "core/sample_packer.h"

#include <algorithm>
#include <cstdlib>

#include "core/leb128.h"

namespace profctl {
namespace {

enum Source : uint8_t { kKnownStack, kNewStack, kFirstRecent };
constexpr uint32_t kLongestCopy = 31;
// In microseconds. A signal's delivery varies by tens of them, so a finer time would record only noise.
constexpr uint64_t kPunctual = 50;

uint64_t withFlags(uint64_t value, bool high, bool low) { return value * 4 + (high ? 2 : 0) + (low ? 1 : 0); }
uint32_t distanceTo(uint32_t stack, uint32_t next) { return stack == 0 ? 0 : next - stack; }

}  // namespace

void SamplePacker::begin(const Start& start, const StackTable& stacks) {
  for (const uint64_t field : {start.time, start.step, start.stackBase + stacks.size() + 1, start.frameBase}) {
    putUleb(_payload, field);
  }
  _step = start.step;
  _dueTime = start.time;
  _count = 0;
}

// How many samples ago the stack was seen, in the same context if possible. 0 if it was not.
size_t SamplePacker::findRecent(const Recent& sample) const {
  size_t found = 0;
  for (size_t count = 1; count <= std::min(_count, kRecent); count++) {
    if (earlier(count).stack != sample.stack) continue;
    if (earlier(count).context == sample.context) return count;
    found = count;
  }
  return found;
}

void SamplePacker::add(uint64_t time, uint64_t context, const StackTable& stacks, StackTable::Added stack,
                       uint64_t weight) {
  const bool isNew = stack.newFrames != 0;
  const size_t ago = isNew ? 0 : findRecent({context, stack.id});
  const bool hasContext = _count == 0 || earlier(std::max<size_t>(ago, 1)).context != context;
  const uint64_t source = ago != 0 ? kFirstRecent + ago - 1 : uint64_t{isNew ? kNewStack : kKnownStack};

  const auto lateness = static_cast<int64_t>(time - _dueTime);
  const bool isLate = std::abs(lateness) > static_cast<int64_t>(std::min(kPunctual, _step / 8));
  _dueTime = (isLate ? time : _dueTime) + _step;

  putUleb(_payload, withFlags(2 * source + (isLate ? 1 : 0), hasContext, weight != 1));
  if (isLate) putSleb(_payload, lateness);
  if (hasContext) putUleb(_payload, context);
  if (isNew) putChain(stacks, stack);
  else if (ago == 0) putUleb(_payload, distanceTo(stack.id, stacks.size() + 1));
  if (weight != 1) putUleb(_payload, weight);
  _recent[_count++ % _recent.size()] = {context, stack.id};
}

void SamplePacker::putChain(const StackTable& stacks, StackTable::Added stack) {
  putUleb(_payload, distanceTo(stack.known, stack.firstNew()));
  for (uint32_t next = stack.firstNew(); next <= stack.id;) {
    const auto [from, length] = _repeats.find(stacks, next, std::min(stack.id, next + kLongestCopy - 1));
    const bool isCopy = length != 0;
    const uint32_t after = next + std::max(length, 1U);
    putUleb(_payload, withFlags(isCopy ? length : stacks.leafOf(next), isCopy, after > stack.id));
    if (isCopy) putUleb(_payload, next - from);
    next = after;
  }
}

}  // namespace profctl
