#include "luajit/trace_poller.h"

#include <algorithm>
#include <bit>

#include "luajit/signal/trace.h"
#include "luajit/vm_names.h"

namespace profctl::lua {
namespace {

using Read = TracePoller::Read;

constexpr uintptr_t kLongestSearch = 1 << 16;
constexpr uint32_t kLargestPrototype = 1 << 20;

template <typename Value>
Value valueAt(Read read, uintptr_t address) {
  Value value{};
  return read(address, &value, sizeof value) ? value : Value{};
}

// The first instruction of the function that holds `instruction`, or 0.
uintptr_t firstInstruction(Read read, uintptr_t instruction) {
  std::vector<uint8_t> page(kPageSize);
  for (uintptr_t at = instruction, loaded = 0; instruction - at < kLongestSearch; at -= Prototype::kInstruction) {
    const uintptr_t start = at - at % kPageSize;
    if (start == 0 || (std::exchange(loaded, start) != start && !read(start, page.data(), kPageSize))) return 0;
    if (page[at - start] >= layout.opcodes.firstHeader) return at;
  }
  return 0;
}

// Empty unless there is a string at the address.
std::vector<uint8_t> copyOfString(Read read, uintptr_t string) {
  if (valueAt<uint8_t>(read, string + kTypeOffset) != kStringType) return {};
  const size_t length = valueAt<uint32_t>(read, string + VmMemory::kStringLength);
  std::vector<uint8_t> copy(kStringHeader + std::min(length, VmMemory::kLongestText));
  return read(string, copy.data(), copy.size()) ? copy : std::vector<uint8_t>();
}

// The function may be collected at any moment, or long have been, so it is read from a copy. Empty if it is gone.
TraceLog::Place placeOf(Read read, uintptr_t instruction) {
  const uintptr_t original = firstInstruction(read, instruction) - Prototype::kHeader;
  const auto size = valueAt<uint32_t>(read, original + Prototype::kSize);
  if (size < Prototype::kHeader || size > kLargestPrototype) return {};
  std::vector<uintptr_t> words(size / sizeof(uintptr_t) + 1);
  if (!read(original, words.data(), size)) return {};

  const auto copy = reinterpret_cast<uintptr_t>(words.data());
  uintptr_t& name = words[Prototype::kChunkName / sizeof name];
  uintptr_t& lines = words[Prototype::kLines / sizeof lines];
  const std::vector<uint8_t> nameCopy = copyOfString(read, name);
  if (nameCopy.empty() || (lines != 0 && lines - original >= size)) return {};
  name = reinterpret_cast<uintptr_t>(nameCopy.data());
  if (lines != 0) lines += copy - original;

  VmMemory memory;
  const Prototype code(memory, copy + Prototype::kHeader);
  const uintptr_t pc = instruction - original + copy + Prototype::kInstruction;
  return code.contains(pc) ? TraceLog::Place::of(code, pc) : TraceLog::Place();
}

uint32_t abortsOf(const Penalty& penalty) { return std::bit_width<uint32_t>(penalty.delay / Penalty::kFirstDelay); }

// Without the detail, such as which bytecode, since that is not kept.
std::string reasonOf(const Penalty& penalty) {
  const std::string reason = vmNames().abortReason(penalty.reason);
  return reason.substr(0, reason.find(" %"));
}

}  // namespace

bool TracePoller::readAtRest(uintptr_t address, void* out, size_t size) {
  if (!VmMemory().has(address, size)) return false;
  memcpy(out, reinterpret_cast<const void*>(address), size);
  return true;
}

TracePoller::TraceTable TracePoller::traceTable(Read read) const {
  const auto table = layout.traces != 0 ? valueAt<TraceTable>(read, _global + layout.traces) : TraceTable{};
  return table.size <= Trace::kMaxCount ? table : TraceTable{};
}

// The table is made for the first attempt, and stays.
bool TracePoller::hasEverCompiled(Read read) const {
  TraceTable table{};
  return layout.traces == 0 || !read(_global + layout.traces, &table, sizeof table) || table.size != 0;
}

std::vector<uintptr_t> TracePoller::traces(Read read) const {
  const TraceTable table = traceTable(read);
  std::vector<uintptr_t> entries(table.size);
  if (!entries.empty() && !read(table.entries, entries.data(), entries.size() * sizeof(uintptr_t))) entries.clear();
  return entries;
}

bool TracePoller::readPenalties(Read read, Penalties& penalties) const {
  const uintptr_t offset = compilerFacts().penalties;
  return offset != 0 && read(_global + offset, &penalties, sizeof penalties);
}

void TracePoller::poll(Read read, TraceLog& log) {
  pollTraces(read, log);
  pollPenalties(read, log);
}

void TracePoller::pollTraces(Read read, TraceLog& log) {
  const std::vector<uintptr_t> now = traces(read);
  _traces.resize(std::max(_traces.size(), now.size()));
  uint64_t added = 0;
  for (size_t number = 1; number < now.size(); number++) {
    // An entry may be the trace that is being recorded, or anything at all while the table grows.
    const uintptr_t trace = now[number];
    if (trace == 0 || trace == _traces[number] || valueAt<uint8_t>(read, trace + kTypeOffset) != kTraceType ||
        valueAt<uint16_t>(read, trace + Trace::kNumber) != number) {
      continue;
    }
    _traces[number] = trace;
    added++;
  }
  log.add({TraceLog::kStart}, added);
  log.add({TraceLog::kStop}, added);
}

void TracePoller::pollPenalties(Read read, TraceLog& log) {
  Penalties now;
  if (!readPenalties(read, now)) return;
  bool flushed = false;
  for (size_t slot = 0; slot < now.size(); slot++) {
    const Penalty& penalty = now[slot];
    const Penalty before = std::exchange(_penalties[slot], penalty);
    flushed |= before.instruction != 0 && penalty.instruction == 0;
    const bool continues = before.instruction == penalty.instruction && before.delay <= penalty.delay;
    const uint32_t added = abortsOf(penalty) - (continues ? abortsOf(before) : 0);
    if (added == 0 || penalty.instruction == 0) continue;
    log.add({TraceLog::kStart}, added);
    log.add({TraceLog::kAbort, placeOf(read, penalty.instruction), {}, reasonOf(penalty)}, added);
  }
  if (flushed) log.add({TraceLog::kFlush});
}

void TracePoller::skipTrace(uint32_t number) {
  const TraceTable table = traceTable(readAtRest);
  if (number >= table.size) return;
  _traces.resize(std::max<size_t>(_traces.size(), table.size));
  _traces[number] = valueAt<uintptr_t>(readAtRest, table.entries + number * sizeof(uintptr_t));
}

void TracePoller::skipPenalties() { readPenalties(readAtRest, _penalties); }

void TracePoller::skipAll() {
  _traces = traces(readAtRest);
  skipPenalties();
}

}  // namespace profctl::lua
