#pragma once

#include <atomic>
#include <cstdint>
#include <string_view>

namespace profctl::lua {

// Copies of what names functions and zones, made at first sight: the originals may be collected before the writer gets
// to a sample. Entries go by content, so a reused address cannot give a wrong name. Any thread may add to it, even in
// the middle of adding.
class Catalog {
 public:
  struct Entry {
    uint64_t key = 0;
    uint64_t detail = 0;
    const char* bytes = nullptr;
    uint32_t length = 0;
    uint32_t line = 0;
    // For a function: the entry of what a caller called it, and how often that was sought.
    std::atomic<uint32_t> name;
    std::atomic<uint32_t> attempts;

    std::string_view text() const { return {bytes, length}; }
  };

  static constexpr uint32_t kMaxEntries = 1 << 16;

  // Zeros at first. It lies outside the library, which is loaded even where "ulimit -v" has no room for it.
  struct Storage {
    std::atomic<uint16_t> index[2 * kMaxEntries];
    Entry entries[kMaxEntries];
    char text[8 << 20];
  };

  // Once, before all else.
  void use(Storage* storage) { _storage = storage; }
  // These return 0 when there is no more room. Zones have a share of their own, so they cannot crowd out functions.
  uint32_t add(std::string_view text, uint32_t line = 0, uint64_t detail = 0) {
    return intern(text, line, detail, _other);
  }
  uint32_t addZone(std::string_view name) { return intern(name, 0, 0, _zones); }
  Entry& operator[](uint32_t id) { return _storage->entries[id % kMaxEntries]; }
  // Only while nothing is recorded.
  void clear();

 private:
  static constexpr uint32_t kMaxZones = 4096;
  static constexpr uint32_t kIndexSize = 2 * kMaxEntries;

  uint32_t intern(std::string_view text, uint32_t line, uint64_t detail, std::atomic<uint32_t>& used);

  std::atomic<uint32_t> _zones;
  std::atomic<uint32_t> _other;
  std::atomic<uint32_t> _textUsed;
  Storage* _storage = nullptr;
};

extern Catalog catalog;

}  // namespace profctl::lua
