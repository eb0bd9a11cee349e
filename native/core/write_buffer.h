#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

namespace profctl {

// Gathers bytes for a pluggable writer. One piece is never split between two calls of the writer, unless the writer
// takes only part of it, so chunks from several processes do not interleave.
class WriteBuffer {
 public:
  // Returns how many bytes it took, or 0 with errno set. Setting *data to null ends the stream.
  using Writer = size_t (*)(const void** data, size_t length, void* context);

  WriteBuffer(Writer writer, void* context, uint8_t* storage, size_t capacity)
      : _writer(writer), _context(context), _storage(storage), _capacity(capacity) {}

  void put(std::string_view piece);
  void flush();

  // Once stopped, by the writer or by an error, the buffer ignores everything.
  bool stopped() const { return _stopped; }
  bool failed() const { return _failed; }
  int savedErrno() const { return _savedErrno; }

 private:
  void writeAll(const void* bytes, size_t length);

  Writer _writer;
  void* _context;
  uint8_t* _storage;
  size_t _capacity;
  size_t _used = 0;
  bool _stopped = false;
  bool _failed = false;
  int _savedErrno = 0;
};

}  // namespace profctl
