#pragma once

#include <cstddef>
#include <cstdint>

namespace profctl {

constexpr uint32_t kMaxFrames = 4096;

// A raw stack is a list of words, leaf first, each a tag in the top byte over a value.
using Word = uint64_t;

enum WordTag : uint8_t {
  kHostAddress,  // an address inside the running or calling instruction
  kLostFrames,   // frames are missing here
  kTruncated,    // the stack goes on beyond kMaxFrames
  kFirstGuestTag,
};

constexpr Word makeWord(uint8_t tag, uint64_t value = 0) { return Word{tag} << 56 | (value << 8 >> 8); }
constexpr uint8_t tagOf(Word word) { return word >> 56; }
constexpr uint64_t valueOf(Word word) { return word << 8 >> 8; }

struct SampleHeader {
  int64_t time;
  uint32_t thread;  // ThreadSlot::serial
  uint32_t weight;
  uint32_t zone;
  uint32_t codeVersion;  // how many of the guest's code events came before this sample
  uint32_t wordCount;
  uint8_t guestState;
  bool waiting;  // the wall clock found the thread blocked
  bool isAllocation;
};

struct RawSample {
  static constexpr size_t kHeaderWords = sizeof(SampleHeader) / sizeof(Word);
  // A guest may add a word to each frame, and a few to the leaf.
  static constexpr size_t kMaxWords = 2 * kMaxFrames + 16;

  SampleHeader header;
  Word words[kMaxWords];

  void push(uint8_t tag, uint64_t value = 0) {
    if (header.wordCount < kMaxWords) words[header.wordCount++] = makeWord(tag, value);
  }
};

static_assert(sizeof(SampleHeader) % sizeof(Word) == 0);

}  // namespace profctl
