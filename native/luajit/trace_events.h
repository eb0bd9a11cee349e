#pragma once

#include <atomic>
#include <map>
#include <memory>
#include <mutex>
#include <tuple>
#include <vector>

#include "luajit/frame_namer.h"
#include "luajit/signal/prototype.h"

namespace profctl::lua {

// Counts what one thread's compiler does, from the loading of the agent on. A recording that starts later needs them
// all: code that has failed often enough is never tried again.
class TraceLog {
 public:
  enum Kind : uint8_t { kStart, kStop, kAbort, kFlush, kUnheard };

  struct Place {
    std::string chunk;
    uint32_t firstLine = 0;
    uint64_t shape = 0;
    uint32_t line = 0;

    // Empty in a builtin.
    static Place of(const Prototype& code, uintptr_t pc);

    auto fields() const { return std::tie(line, firstLine, shape, chunk); }
  };

  struct Event {
    Kind kind;
    Place start = {};
    Place place = {};
    std::string reason = {};

    auto fields() const { return std::tuple_cat(std::tie(kind, reason), start.fields(), place.fields()); }
    bool operator<(const Event& other) const { return fields() < other.fields(); }
  };

  void add(Event event, uint64_t count = 1);
  void addOnce(Event event);
  bool isRecorded() const { return _writers != 0; }

 private:
  friend class TraceWriter;

  std::atomic<int> _writers{0};
  std::mutex _mutex;
  std::map<Event, uint64_t> _counts;
  std::atomic<uint64_t> _total{0};
};

// Writes to one stream what a log has counted since last time.
class TraceWriter {
 public:
  explicit TraceWriter(std::shared_ptr<TraceLog> log) : _log(std::move(log)) { _log->_writers++; }
  TraceWriter(const TraceWriter&) = delete;
  TraceWriter& operator=(const TraceWriter&) = delete;
  ~TraceWriter() { _log->_writers--; }

  const TraceLog& log() const { return *_log; }
  void write(StreamWriter& stream, FrameNamer& namer);

 private:
  std::shared_ptr<TraceLog> _log;
  uint64_t _total = 0;
  std::map<const TraceLog::Event*, uint64_t> _written;
};

}  // namespace profctl::lua
