#include "luajit/signal/catalog.h"

#include <cstring>

namespace profctl::lua {
namespace {

uint64_t mix(uint64_t hash, uint64_t word) {
  hash = (hash ^ word) * 0x9e3779b97f4a7c15;
  return hash ^ hash >> 29;
}

uint64_t keyOf(std::string_view text, uint32_t line, uint64_t detail) {
  uint64_t hash = mix(mix(text.size(), detail), uint64_t{line} << 32);
  size_t at = 0;
  for (uint64_t word = 0; at + sizeof word <= text.size(); at += sizeof word) {
    memcpy(&word, text.data() + at, sizeof word);
    hash = mix(hash, word);
  }
  uint64_t rest = 0;
  for (; at < text.size(); at++) rest = rest << 8 | static_cast<uint8_t>(text[at]);
  return mix(mix(hash, rest), 0);
}

}  // namespace

constinit Catalog catalog{};

uint32_t Catalog::intern(std::string_view text, uint32_t line, uint64_t detail, std::atomic<uint32_t>& used) {
  const uint64_t key = keyOf(text, line, detail);
  uint64_t place = key;
  for (uint16_t id = 0; (id = _storage->index[place % kIndexSize].load(std::memory_order_acquire)) != 0; place++) {
    if (_storage->entries[id].key == key) return id;
  }

  const uint32_t first = &used == &_zones ? 1 : 1 + kMaxZones;
  const uint32_t end = &used == &_zones ? 1 + kMaxZones : kMaxEntries;
  if (first + used >= end || _textUsed + text.size() > sizeof _storage->text) return 0;
  const uint32_t id = first + used++;
  const uint32_t offset = _textUsed.fetch_add(text.size());
  if (id >= end || offset + text.size() > sizeof _storage->text) return 0;

  Entry& entry = _storage->entries[id];
  if (!text.empty()) memcpy(_storage->text + offset, text.data(), text.size());
  entry.key = key;
  entry.detail = detail;
  entry.bytes = _storage->text + offset;
  entry.length = text.size();
  entry.line = line;
  entry.name = 0;
  entry.attempts = 0;
  for (uint16_t vacant = 0; !_storage->index[place % kIndexSize].compare_exchange_strong(vacant, id); vacant = 0)
    place++;
  return id;
}

void Catalog::clear() {
  if (_zones == 0 && _other == 0) return;
  for (auto& id : _storage->index) {
    if (id != 0) id = 0;
  }
  _zones = _other = _textUsed = 0;
}

}  // namespace profctl::lua
