#pragma once

#include <memory>
#include <mutex>
#include <vector>

#include "core/background_thread.h"
#include "core/latch.h"
#include "core/memory_encoder.h"
#include "core/output_file.h"
#include "core/sample_encoder.h"
#include "core/subscribers.h"
#include "core/write_buffer.h"
#include "core/writer_progress.h"
#include "core/zero_pages.h"

namespace profctl {

// One recording of this process: its clocks, its ring, and the writer thread that empties the ring into the stream.
// All its descriptors are the agent thread's until run(), and then the writer's. No lock is held across their use.
class Recording {
 public:
  // These are for the agent thread, in this order. prepare() does all that can fail, and disturbs no other recording.
  Recording(Options options, const Guest& guest, Subscribers& subscribers);
  Recording(const Recording&) = delete;
  Recording& operator=(const Recording&) = delete;
  ~Recording();
  // The writer calls `onEnd` last of all, with the file complete and closed.
  Outcome prepare(std::function<void(const Outcome&)> onEnd);
  void begin();
  // Starts the clocks, of the guests that have been attached since begin() and of all other threads.
  void run();
  void joinWriter() { _writer.join(); }

  // The rest is for any thread, and does not wait for the output.
  const Options& options() const { return _options; }
  void attachGuest(const std::shared_ptr<GuestThread>& guest);
  void detachGuest(GuestThread& guest) { _threads.detachGuest(guest); }
  Report report();
  // Has the guests collect their garbage, and takes no events after that. Stopping implies it.
  void finishMemory();
  void forgoFinalCollection() { _wantsFinalCollection = false; }
  void requestStop();
  bool isEnding() const { return _stopping || _samplingIsOver; }
  // False if the output has stalled.
  bool awaitEnd() { return _progress.awaitFinish(); }
  // True, once it has ended, if it was writing its end.
  bool endsNow() { return _writesEnd && _progress.awaitPromptFinish(); }
  // For the agent's threads.
  Descriptor shareFile() { return _file.share(); }

 private:
  void runWriter();
  void finish();
  bool isUnwatched();
  bool sleepUntil(int64_t deadline);
  void refreshModules();
  void watchProcess();
  void stopSampling();
  void drainRing();
  void publishReport(uint64_t answered);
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
  BackgroundThread _writer;
  Latch _released;
  WriterProgress _progress;
  std::atomic<bool> _samplingIsOver{false};
  std::atomic<bool> _stopping{false};
  std::atomic<bool> _writesEnd{false};

  // From here on, all is the writer's.
  std::function<void(const Outcome&)> _onEnd;
  bool _begun = false;
  Outcome _lackOfRoom;
  int64_t _lastWatched = 0;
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
