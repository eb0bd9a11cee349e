#pragma once

#include <memory>
#include <mutex>
#include <vector>

#include "core/background_thread.h"
#include "core/memory_encoder.h"
#include "core/output_file.h"
#include "core/sample_encoder.h"
#include "core/subscribers.h"
#include "core/write_buffer.h"
#include "core/zero_pages.h"

namespace profctl {

struct Report {
  std::vector<uint64_t> counters;  // by VM state, in intervals
  uint64_t dropped = 0;
  ClockKind clock = ClockKind::kTimer;
  uint64_t allocated = 0;  // this and the next are in bytes
  uint64_t memoryDropped = 0;
};

// One recording of this process: its clocks, its ring, and the writer thread that empties the ring into the stream.
class Recording {
 public:
  Recording(Options options, const Guest& guest, Subscribers& subscribers);
  Recording(const Recording&) = delete;
  Recording& operator=(const Recording&) = delete;
  ~Recording();

  Outcome start(const std::vector<std::shared_ptr<GuestThread>>& guests);
  // Returns when the file is complete.
  Outcome stop();
  // Has the guests collect their garbage, and takes no events after that. Stopping implies it.
  void finishMemory();
  void forgoFinalCollection() { _wantsFinalCollection = false; }
  const Options& options() const { return _options; }
  ClockKind clock() const { return _clock.kind; }
  int file() const { return _file.descriptor(); }
  // True once it has ended by itself.
  bool finished() const { return _finished; }

  void attachGuest(const std::shared_ptr<GuestThread>& guest);
  void detachGuest(GuestThread& guest);
  Report report();

 private:
  void runWriter();
  bool isUnwatched();
  bool sleepUntil(int64_t deadline);
  void refreshModules();
  void watchProcess();
  void stopSampling();
  void drainRing();
  void encodeCurrent();
  void writeTotals(bool always);
  void flush();
  void publish(const std::vector<std::string>& chunks, bool restarts);

  Options _options;
  ClockChoice _clock;
  OutputFile _file;
  std::vector<uint8_t> _bufferStorage;
  WriteBuffer _buffer;
  static constexpr size_t kRingWords = (4 << 20) / sizeof(uint64_t);
  ZeroPages<uint64_t, kRingWords> _ringMemory;
  Sampler _sampler;
  std::shared_ptr<MemoryLog> _memory;  // null if memory is not recorded
  std::once_flag _memoryFinished;
  std::atomic<bool> _wantsFinalCollection;
  Subscribers& _subscribers;
  int64_t _lastWatched = 0;
  BackgroundThread _writer;
  std::atomic<bool> _stopping{false};
  std::atomic<bool> _finished{false};

  // Guards what follows. It is never held across a write, so a slow disk cannot hold up the program.
  std::mutex _mutex;
  StreamWriter _stream;
  std::unique_ptr<ModuleList> _modules;
  StackBuilder _stack;
  SampleEncoder _encoder;
  std::optional<MemoryEncoder> _memoryEncoder;
  SampledThreads _threads;
  bool _sampling = false;
  RawSample _current{};
  uint64_t _rounds = 0;
  uint64_t _roundsDisplaced = 0;
  struct {
    int64_t time = 0;
    uint64_t taken = 0;
    uint64_t dropped = 0;
  } _lastTotals;
};

}  // namespace profctl
