#pragma once

#include <cstring>
#include <utility>
#include <vector>

#include "core/signal/raw_sample.h"

namespace profctl {

// Holds raw samples back, each in only the room that it needs.
class SampleQueue {
 public:
  void add(const RawSample& sample) {
    const size_t at = _words.size();
    _words.resize(at + RawSample::kHeaderWords + sample.header.wordCount);
    memcpy(&_words[at], &sample, (_words.size() - at) * sizeof(Word));
  }

  // Puts each in `sample` in turn, calls `use`, and ends up empty.
  template <typename Use>
  void drain(RawSample& sample, Use use) {
    const std::vector<Word> words = std::exchange(_words, {});
    for (size_t at = 0; at < words.size(); at += RawSample::kHeaderWords + sample.header.wordCount) {
      memcpy(&sample.header, &words[at], sizeof sample.header);
      memcpy(sample.words, words.data() + at + RawSample::kHeaderWords, sample.header.wordCount * sizeof(Word));
      use();
    }
  }

 private:
  std::vector<Word> _words;
};

}  // namespace profctl
