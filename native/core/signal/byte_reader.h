#pragma once

#include <cstddef>
#include <cstdint>

namespace profctl {

// Bounded reads from untrusted bytes. Reading past the end gives zeros and sets failed().
class ByteReader {
 public:
  ByteReader(const void* data, size_t size) : _at(static_cast<const uint8_t*>(data)), _end(_at + size) {}

  bool done() const { return _at == _end; }
  bool failed() const { return _failed; }
  size_t remaining() const { return _end - _at; }
  const uint8_t* position() const { return _at; }

  template <typename T>
  T fixed() {
    T value{};
    const uint8_t* from = _at;
    if (skip(sizeof(T))) __builtin_memcpy(&value, from, sizeof(T));
    return value;
  }

  uint8_t byte() { return fixed<uint8_t>(); }

  uint64_t uleb() {
    unsigned bits = 0;
    return groups(bits);
  }

  int64_t sleb() {
    unsigned bits = 0;
    uint64_t value = groups(bits);
    if (bits < 64 && (value >> (bits - 1)) != 0) value |= ~uint64_t{0} << bits;
    return static_cast<int64_t>(value);
  }

  bool skip(uint64_t count) {
    if (count > remaining()) return fail();
    _at += count;
    return true;
  }

  // Hands the next `count` bytes to a reader of their own.
  ByteReader take(uint64_t count) {
    const uint8_t* from = _at;
    return {from, skip(count) ? count : 0};
  }

  bool fail() {
    _at = _end;
    _failed = true;
    return false;
  }

 private:
  uint64_t groups(unsigned& bits) {
    uint64_t value = 0;
    while (bits < 64) {
      const uint8_t next = byte();
      value |= static_cast<uint64_t>(next & 0x7f) << bits;
      bits += 7;
      if (next < 0x80) return value;
    }
    fail();
    return 0;
  }

  const uint8_t* _at;
  const uint8_t* _end;
  bool _failed = false;
};

}  // namespace profctl
