#include "core/write_buffer.h"

#include <cerrno>
#include <cstring>
#include <utility>

namespace profctl {

void WriteBuffer::put(std::string_view piece) {
  if (piece.size() > _capacity - _used) flush();
  if (_stopped || piece.empty()) return;
  if (piece.size() > _capacity) {
    writeAll(piece.data(), piece.size());
    return;
  }
  memcpy(_storage + _used, piece.data(), piece.size());
  _used += piece.size();
}

void WriteBuffer::flush() { writeAll(_storage, std::exchange(_used, 0)); }

void WriteBuffer::writeAll(const void* bytes, size_t length) {
  for (size_t done = 0; done < length && !_stopped;) {
    const void* data = static_cast<const uint8_t*>(bytes) + done;
    errno = 0;
    const size_t taken = _writer(&data, length - done, _context);
    if (taken == 0 || taken > length - done) {
      _failed = true;
      _savedErrno = errno != 0 ? errno : EIO;
    }
    _stopped = _failed || data == nullptr;
    done += taken;
  }
}

}  // namespace profctl
