#include "core/last_stack.h"

#include <algorithm>

namespace profctl {

void LastStack::begin(std::span<const Word> words) {
  _sharedWords = std::mismatch(words.rbegin(), words.rend(), _words.rbegin(), _words.rend()).first - words.rbegin();
  _words.assign(words.begin(), words.end());
  _reusedWords = 0;
  _passed.clear();
}

bool LastStack::complete(size_t wordsLeft, StackBuilder& stack) {
  if (wordsLeft == 0 || !stack.endsInGuestFrame()) return false;
  if (wordsLeft > _sharedWords || _framesOfWords[wordsLeft] == 0) {
    _passed.push_back({wordsLeft, stack.size()});
    return false;
  }
  stack.addRoot(std::span(_frames).last(_framesOfWords[wordsLeft]));
  _reusedWords = wordsLeft;
  return true;
}

void LastStack::end(StackBuilder& stack) {
  _frames = stack.finish();
  _framesOfWords.resize(_reusedWords + 1);
  _framesOfWords.resize(_words.size() + 1);
  for (const auto& [wordsLeft, framesBefore] : _passed)
    _framesOfWords[wordsLeft] = static_cast<uint32_t>(_frames.size() - framesBefore);
}

}  // namespace profctl
