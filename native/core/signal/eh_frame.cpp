// The format is in the Linux Standard Base, chapter "Exception Frames".
#include "core/signal/eh_frame.h"

namespace profctl {
namespace {

constexpr uint8_t kRelativeToField = 0x10;
constexpr uint8_t kSearchTableEncoding = 0x3b;  // signed 32 bits from the header's start

ByteReader readerAt(const EhFrame& frame, uintptr_t address) {
  ByteReader reader(frame.bytes, frame.size);
  reader.skip(address - frame.address);
  return reader;
}

uintptr_t addressOf(const EhFrame& frame, const ByteReader& reader) {
  return frame.address + (reader.position() - frame.bytes);
}

uint64_t readValue(ByteReader& reader, uint8_t encoding) {
  switch (encoding & 0x0f) {
    case 0x00:
    case 0x04:
    case 0x0c: return reader.fixed<uint64_t>();
    case 0x01: return reader.uleb();
    case 0x02: return reader.fixed<uint16_t>();
    case 0x03: return reader.fixed<uint32_t>();
    case 0x09: return reader.sleb();
    case 0x0a: return reader.fixed<int16_t>();
    case 0x0b: return reader.fixed<int32_t>();
    default: reader.fail(); return 0;
  }
}

uintptr_t readPointer(const EhFrame& frame, ByteReader& reader, uint8_t encoding) {
  const uintptr_t base = (encoding & 0x70) == kRelativeToField ? addressOf(frame, reader) : 0;
  return base + readValue(reader, encoding);
}

ByteReader entryAt(const EhFrame& frame, uintptr_t address) {
  ByteReader reader = readerAt(frame, address);
  return reader.take(reader.fixed<uint32_t>());
}

struct Header {
  uintptr_t entries = 0;
  uint64_t count = 0;
  ByteReader table{nullptr, 0};
};

Header readHeader(const EhFrame& frame) {
  ByteReader reader = readerAt(frame, frame.header);
  const uint8_t version = reader.byte();
  const uint8_t entriesEncoding = reader.byte();
  const uint8_t countEncoding = reader.byte();
  if (version != 1 || reader.byte() != kSearchTableEncoding) return {};
  const uintptr_t entries = readPointer(frame, reader, entriesEncoding);
  const uint64_t count = readValue(reader, countEncoding);
  if (reader.failed() || count > reader.remaining() / 8) return {};
  return {entries, count, reader};
}

// The address of the last entry that starts at or before `pc`, or 0.
uintptr_t searchTable(const EhFrame& frame, uintptr_t pc) {
  const Header header = readHeader(frame);
  uintptr_t found = 0;
  for (uint64_t low = 0, high = header.count; low < high;) {
    const uint64_t middle = (low + high) / 2;
    ByteReader row = header.table;
    row.skip(middle * 8);
    if (frame.header + row.fixed<int32_t>() <= pc) {
      found = frame.header + row.fixed<int32_t>();
      low = middle + 1;
    } else {
      high = middle;
    }
  }
  return found;
}

struct Augmentation {
  bool present = false;
  uint8_t addressEncoding = 0;
};

bool readCommonEntry(ByteReader entry, FunctionEntry& function, Augmentation& augmentation) {
  if (entry.fixed<uint32_t>() != 0) return false;
  entry.byte();  // version
  ByteReader letters = entry;
  while (entry.byte() != 0) {
  }
  function.codeAlignment = entry.uleb();
  function.dataAlignment = entry.sleb();
  entry.uleb();  // return address column, fixed by the ABI

  const uint8_t first = letters.byte();
  augmentation.present = first == 'z';
  if (first != 0 && !augmentation.present) return false;
  if (augmentation.present) {
    ByteReader data = entry.take(entry.uleb());
    for (uint8_t letter = letters.byte(); letter != 0; letter = letters.byte()) {
      if (letter == 'R') augmentation.addressEncoding = data.byte();
      if (letter == 'L') data.byte();
      if (letter == 'P') readValue(data, data.byte());
      if (letter == 'S') function.isSignalFrame = true;
    }
  }
  function.commonProgram = entry;
  return !entry.failed();
}

}  // namespace

uintptr_t findEntries(const EhFrame& frame) { return readHeader(frame).entries; }

bool findFunction(const EhFrame& frame, uintptr_t pc, FunctionEntry& function) {
  const uintptr_t address = searchTable(frame, pc);
  if (address == 0) return false;
  ByteReader entry = entryAt(frame, address);
  const uintptr_t commonEntry = address + 4 - entry.fixed<uint32_t>();
  Augmentation augmentation;
  if (!readCommonEntry(entryAt(frame, commonEntry), function, augmentation)) return false;

  function.start = readPointer(frame, entry, augmentation.addressEncoding);
  function.end = function.start + readValue(entry, augmentation.addressEncoding);
  if (augmentation.present) entry.skip(entry.uleb());
  function.program = entry;
  return !entry.failed() && pc >= function.start && pc < function.end;
}

}  // namespace profctl
