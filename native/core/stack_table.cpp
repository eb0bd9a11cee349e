#include "core/stack_table.h"

namespace profctl {

StackTable::Added StackTable::add(std::span<const FrameRef> leafFirst) {
  auto frame = leafFirst.rbegin();
  const auto end = leafFirst.rend();
  size_t shared = 0;
  for (; frame != end && shared < _lastPath.size() && _lastPath[shared].first == frame->id; ++frame) shared++;
  _lastPath.resize(shared);

  uint32_t known = _lastPath.empty() ? 0 : _lastPath.back().second;
  for (; frame != end; ++frame) {
    if (known < size() && _leaves[known + 1] == frame->id) {
      known++;
    } else if (uint32_t& chain = _chains(known, frame->id); chain != 0) {
      known = chain;
    } else {
      chain = size() + 1;
      break;
    }
    _lastPath.emplace_back(frame->id, known);
  }
  if (frame == end) return {known, known, 0};

  const auto newFrames = static_cast<uint32_t>(end - frame);
  for (uint32_t flag = kStartsChain; frame != end; ++frame) {
    _leaves.push_back(frame->id | std::exchange(flag, 0));
    _lastPath.emplace_back(frame->id, size());
  }
  return {size(), known, newFrames};
}

}  // namespace profctl
