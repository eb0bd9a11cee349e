#pragma once

#include <atomic>
#include <map>
#include <memory>
#include <mutex>
#include <tuple>
#include <vector>

#include "luajit/api.h"
#include "luajit/frame_namer.h"

namespace profctl::lua {

// Counts what one thread's compiler does, from the loading of the agent on. A recording that starts later needs them
// all: code that has failed often enough is never tried again.
class TraceLog {
 public:
  enum Kind : uint8_t { kStart, kStop, kAbort, kFlush };

  struct Place {
    std::string chunk;
    uint32_t firstLine = 0;
    uint64_t shape = 0;
    uint32_t line = 0;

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

  // Call in protected mode. `logOfThread` is asked at each event.
  static void listenTo(lua_State* state, TraceLog* (*logOfThread)());

 private:
  friend class TraceWriter;
  static int onEvent(lua_State* state);
  void add(Event event);

  Place _start;
  std::mutex _mutex;
  std::map<Event, uint64_t> _counts;
  std::atomic<uint64_t> _total{0};
};

// Writes to one stream what a log has counted since last time.
class TraceWriter {
 public:
  explicit TraceWriter(std::shared_ptr<TraceLog> log) : _log(std::move(log)) {}

  void write(StreamWriter& stream, FrameNamer& namer);

 private:
  std::shared_ptr<TraceLog> _log;
  uint64_t _total = 0;
  std::map<const TraceLog::Event*, uint64_t> _written;
};

}  // namespace profctl::lua
