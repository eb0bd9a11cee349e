#include "v8/buffer_sampler.h"

#include <v8-array-buffer.h>
#include <v8-version.h>

#include <optional>
#include <unordered_map>
#include <utility>

#include "core/byte_sampler.h"
#include "v8/object_words.h"
#include "v8/vtable_copy.h"

namespace profctl::js {
namespace {

using Allocator = v8::ArrayBuffer::Allocator;

using Slot = size_t;

// As V8's header has it. A function that is not virtual gets a slot that no table has.
template <typename Member>
Slot slotOf(Member member) {
  const uintptr_t word = firstWordOf(member);
  return word % sizeof word == 1 ? word / sizeof word : SIZE_MAX;
}

const Slot kAllocate = slotOf(&Allocator::Allocate);
const Slot kAllocateUninitialized = slotOf(&Allocator::AllocateUninitialized);
const Slot kFree = slotOf(&Allocator::Free);
#if V8_MAJOR_VERSION < 13
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wdeprecated-declarations"
const Slot kReallocate = slotOf(&Allocator::Reallocate);
#pragma GCC diagnostic pop
#endif

struct Buffers {
  std::mutex mutex;
  std::optional<VtableCopy> table;
  std::atomic<bool> active{false};
  std::shared_ptr<MemoryLog> log;
  std::optional<ByteSampler> picker;
  std::unordered_map<void*, uint64_t> blocks;
};

Buffers& buffers = *new Buffers;
// Reallocate may or may not be written in terms of the other three.
thread_local bool reallocating = false;

void noteAllocation(void* data, size_t size) {
  if (data == nullptr || !buffers.active || reallocating) return;
  const std::lock_guard lock(buffers.mutex);
  const uint64_t weight = buffers.picker ? buffers.picker->weigh(size) : 0;
  const uint64_t id = weight != 0 ? buffers.log->allocated(size, weight, Space::kOffHeap) : 0;
  if (id == 0) return;
  // Node can take a buffer's memory over, and free it behind the allocator's back.
  if (const uint64_t stale = std::exchange(buffers.blocks[data], id)) buffers.log->freed(stale);
}

void noteFree(void* data) {
  if (!buffers.active || reallocating) return;
  const std::lock_guard lock(buffers.mutex);
  if (const auto block = buffers.blocks.extract(data)) buffers.log->freed(block.mapped());
}

template <typename Function>
Function* original(Slot slot) {
  return buffers.table->original<Function>(slot);  // NOLINT(bugprone-unchecked-optional-access): set before any hook
}

void* allocateBy(Slot slot, Allocator* allocator, size_t size) {
  void* data = original<void*(Allocator*, size_t)>(slot)(allocator, size);
  noteAllocation(data, size);
  return data;
}

void* onAllocate(Allocator* allocator, size_t size) { return allocateBy(kAllocate, allocator, size); }
void* onAllocateUninitialized(Allocator* allocator, size_t size) {
  return allocateBy(kAllocateUninitialized, allocator, size);
}

void onFree(Allocator* allocator, void* data, size_t size) {
  // First, since another thread may be given this address as soon as it is free.
  noteFree(data);
  original<decltype(onFree)>(kFree)(allocator, data, size);
}

#if V8_MAJOR_VERSION < 13
void* onReallocate(Allocator* allocator, void* data, size_t oldSize, size_t size) {
  noteFree(data);
  reallocating = true;
  void* moved = original<decltype(onReallocate)>(kReallocate)(allocator, data, oldSize, size);
  reallocating = false;
  noteAllocation(moved, size);
  return moved;
}
#endif

}  // namespace

void sampleBuffers(v8::Isolate* isolate, const std::shared_ptr<MemoryLog>& log) {
  Allocator* allocator = isolate->GetArrayBufferAllocator();
  const std::lock_guard lock(buffers.mutex);
  if (!buffers.table) {
    VtableCopy& table = buffers.table.emplace(allocator);
    table.replace(kAllocate, onAllocate);
    table.replace(kAllocateUninitialized, onAllocateUninitialized);
    table.replace(kFree, onFree);
#if V8_MAJOR_VERSION < 13
    table.replace(kReallocate, onReallocate);
#endif
  }
  if (buffers.log != log) {
    buffers.log = log;
    buffers.picker.emplace(log->interval());
    buffers.blocks = {};
    buffers.active = true;
  }
  if (!buffers.table->install(allocator)) log->warn("a thread has an allocator of its own, so its Buffers are missing");
}

// The allocator of a worker that ended earlier keeps the hooks, until its last buffer is freed. Idle, they cost one
// test.
void stopSamplingBuffers(v8::Isolate* isolate, const MemoryLog& log) {
  const std::lock_guard lock(buffers.mutex);
  if (!buffers.table || (buffers.log && buffers.log.get() != &log)) return;
  buffers.table->uninstall(isolate->GetArrayBufferAllocator());
  buffers.active = false;
  buffers.log.reset();
  buffers.picker.reset();
  buffers.blocks = std::unordered_map<void*, uint64_t>();
}

}  // namespace profctl::js
