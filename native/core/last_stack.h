#pragma once

#include <span>
#include <vector>

#include "core/stack_builder.h"

namespace profctl {

// Remembers how a thread's last sample was named. The next one mostly has the same words towards its root, and need
// not name those again. Positions count from the root, where the two agree.
class LastStack {
 public:
  // For when the same words may have come to mean other frames.
  void forget() { _words.clear(); }
  void begin(std::span<const Word> words);
  // Call between frames. True if it has added the frames of all the words that are left.
  bool complete(size_t wordsLeft, StackBuilder& stack);
  void end(StackBuilder& stack);

 private:
  struct Boundary {
    size_t wordsLeft;
    size_t framesBefore;
  };

  std::vector<Word> _words;
  std::vector<FrameRef> _frames;
  // How many frames the last so many words stood for; 0 if naming cannot resume there.
  std::vector<uint32_t> _framesOfWords;
  size_t _sharedWords = 0;
  size_t _reusedWords = 0;
  std::vector<Boundary> _passed;
};

}  // namespace profctl
