#include "luajit/signal/backtracer.h"

#include "luajit/signal/layout.h"
#include "luajit/signal/words.h"

namespace profctl::lua {

std::atomic<Backtracer> customBacktracer{nullptr};

namespace {

constexpr uint32_t kMaxAddresses = 1024;

// The frame writer takes no context, so one thread at a time gets these. Another keeps the frames that it has.
std::atomic<bool> inUse{false};
uintptr_t addresses[kMaxAddresses];
uint32_t addressCount;
RawSample luaWords;

void* writeFrame(int /*number*/, void* address) {
  if (addressCount == kMaxAddresses) return nullptr;
  addresses[addressCount++] = reinterpret_cast<uintptr_t>(address);
  return address;
}

// Appends the frames of one entry to the VM.
void addVmEntry(RawSample& sample, uint32_t& next) {
  while (next < luaWords.header.wordCount) {
    const Word word = luaWords.words[next++];
    sample.push(tagOf(word), word);
    if (tagOf(word) == kLeftVm) return;
  }
}

}  // namespace

void applyCustomBacktracer(uintptr_t leaf, RawSample& sample) {
  const Backtracer backtracer = customBacktracer;
  if (backtracer == nullptr || inUse.exchange(true)) return;
  addressCount = 0;
  backtracer(writeFrame);

  luaWords.header.wordCount = 0;
  for (uint32_t i = 0; i < sample.header.wordCount; i++) {
    if (tagOf(sample.words[i]) >= kFirstGuestTag) luaWords.push(tagOf(sample.words[i]), sample.words[i]);
  }
  // A real unwinder starts with the handler's own frames.
  uint32_t first = 0;
  bool passesVm = false;
  for (uint32_t i = addressCount; i-- > 0;) {
    if (addresses[i] == leaf) first = i;
    passesVm |= layout.inInterpreter(addresses[i]);
  }

  uint32_t next = 0;
  sample.header.wordCount = 0;
  while (!passesVm && next < luaWords.header.wordCount) addVmEntry(sample, next);
  for (uint32_t i = first; i < addressCount; i++) {
    if (layout.inInterpreter(addresses[i])) addVmEntry(sample, next);
    else sample.push(kHostAddress, addresses[i]);
  }
  while (next < luaWords.header.wordCount) addVmEntry(sample, next);
  inUse = false;
}

}  // namespace profctl::lua
