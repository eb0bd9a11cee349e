#include "core/chunk_encoder.h"

#include <sys/random.h>
#include <unistd.h>

#include <array>
#include <cstring>
#include <utility>

#include "core/leb128.h"
#include "core/signal/time.h"

namespace profctl {
namespace {

constexpr std::string_view kMagicAndVersion = "PROFCTL\x01";
constexpr std::string_view kSync = "\xf5\x50\x43\x9a";
// Damage costs a whole chunk, so they are kept small.
constexpr size_t kChunkSize = 32 << 10;

constexpr std::array<uint32_t, 256> kCrcTable = [] {
  std::array<uint32_t, 256> table{};
  for (uint32_t byte = 0; byte < table.size(); byte++) {
    uint32_t crc = byte;
    for (int bit = 0; bit < 8; bit++) crc = crc >> 1 ^ (crc & 1) * 0xedb88320;
    table[byte] = crc;
  }
  return table;
}();

uint32_t crc32(std::string_view bytes) {
  uint32_t crc = ~0U;
  for (const char byte : bytes) crc = crc >> 8 ^ kCrcTable[(crc ^ static_cast<uint8_t>(byte)) & 0xff];
  return ~crc;
}

void putLittleEndian(std::string& out, uint32_t value) { out.append(reinterpret_cast<const char*>(&value), 4); }

}  // namespace

std::string streamHeader(uint64_t run) {
  std::string header(kMagicAndVersion);
  for (int shift = 56; shift >= 0; shift -= 8) header.push_back(static_cast<char>(run >> shift));
  return header;
}

uint64_t randomId() {
  uint64_t id = 0;
  if (getrandom(&id, sizeof id, GRND_NONBLOCK) == sizeof id) return id;
  return readClock(CLOCK_REALTIME) ^ static_cast<uint64_t>(getpid()) * 0x9e3779b97f4a7c15;
}

void ChunkEncoder::add(RecordTag tag, std::string_view payload) {
  putUleb(_records, static_cast<uint8_t>(tag));
  putString(_records, payload);
  if (_records.size() >= kChunkSize) seal();
}

std::vector<std::string> ChunkEncoder::take() {
  seal();
  return std::exchange(_sealed, {});
}

void ChunkEncoder::seal() {
  if (_records.empty()) return;
  std::string body;
  putLittleEndian(body, _producer);
  putUleb(body, _sequence++);
  putString(body, _records);
  _records.clear();

  std::string& chunk = _sealed.emplace_back(kSync);
  putLittleEndian(chunk, crc32(body));
  chunk += body;
}

}  // namespace profctl
