#include "core/recording.h"

#include <algorithm>
#include <cerrno>
#include <numeric>

#include "core/room.h"
#include "core/signal/time.h"
#include "core/signal_gate.h"

namespace profctl {
namespace {

// Half of the 100 ms that a killed process may lose, which leaves the other half for a late writer.
constexpr int64_t kFlushPeriod = 50 * kMillisecond;
// At low rates, waking the writer costs as much as the samples do.
constexpr int64_t kRelaxedFlushPeriod = 80 * kMillisecond;
constexpr int64_t kLowRateInterval = 10 * kMillisecond;
constexpr int64_t kLongestUnwatched = 3 * kSecond;
constexpr uint64_t kRoundsPerScan = 10;
constexpr uint64_t kRoundsPerReckoning = 2 * kRoundsPerScan;
// Two copies of the agent would otherwise take the signal from each other for ever.
constexpr uint64_t kRoundsToYield = 20;
constexpr size_t kBufferBytes = 64 << 10;

ProcessInfo describe(const Options& options, ClockKind clock, const Guest& guest) {
  ProcessInfo process = {options.cpu ? options.interval : 0, guest.states, guest.attributes};
  if (options.memory && !guest.samplesItself) {
    process.attributes.emplace_back("memory", guest.memoryKind);
    process.attributes.emplace_back("memoryInterval", std::to_string(options.memoryInterval));
  }
  if (!options.cpu) return process;
  process.attributes.emplace_back("mode", std::string(1, static_cast<char>(options.mode)));
  process.attributes.emplace_back("clock", clockName(clock));
  if (clock == ClockKind::kPerf) process.attributes.emplace_back("kernelTime", "sampled");
  if (clock == ClockKind::kPerfUserOnly) process.attributes.emplace_back("kernelTime", "ticks");
  return process;
}

ClockChoice clockFor(const Options& options, const Guest& guest) {
  if (!options.cpu) return {};
  if (guest.samplesItself) return {ClockKind::kNone, "", checkTimers()};
  return chooseClock(options.clock, guest.retriesSystemCalls);
}

WriteBuffer bufferFor(const Options& options, OutputFile& file, std::vector<uint8_t>& storage) {
  const CustomOutput& custom = options.output;
  if (custom.storage != nullptr) return {custom.writer, custom.context, custom.storage, custom.capacity};
  if (custom.writer != nullptr) return {custom.writer, custom.context, storage.data(), storage.size()};
  const WriteBuffer::Writer discard = [](const void**, size_t length, void*) { return length; };
  return {options.path.empty() ? discard : OutputFile::write, &file, storage.data(), storage.size()};
}

}  // namespace

Recording::Recording(Options options, const Guest& guest, Subscribers& subscribers)
    : _options(std::move(options)),
      _clock(clockFor(_options, guest)),
      _bufferStorage(kBufferBytes),
      _buffer(bufferFor(_options, _file, _bufferStorage)),
      _sampler(_ringMemory.get(), kRingWords),
      _wantsFinalCollection(!_options.background),
      _subscribers(subscribers),
      _stream(describe(_options, _clock.kind, guest)),
      _stack(_stream, guest),
      _encoder(_options.mode, guest, _stack),
      _threads(_sampler, _clock.kind, _options.interval) {
  _sampler.interval = _options.interval;
  sem_init(&_sampler.wakeWriter, 0, 0);
  if (!_options.memory) return;
  _memory = std::make_shared<MemoryLog>(_sampler, _options.memoryInterval);
  _memoryEncoder.emplace(*_memory, guest, _stack);
}

Recording::~Recording() {
  _released.open();
  _writer.join();
  sem_destroy(&_sampler.wakeWriter);
}

Outcome Recording::prepare(std::function<void(const Outcome&)> onEnd) {
  if (_clock.failure) return _clock.failure;
  if (_ringMemory.get() == nullptr) return systemFailure("cannot make room for samples", ENOMEM);
  _onEnd = std::move(onEnd);
  if (Outcome failure = _writer.start("writer", [this] { runWriter(); })) return failure;
  // It may hold a descriptor, and the options are copied to other threads.
  const auto fetchFile = std::exchange(_options.fetchFile, nullptr);
  if (!_options.path.empty()) return _file.open(_options.path, streamHeader(_options.run), fetchFile);
  _buffer.put(streamHeader(_options.run));
  return {};
}

void Recording::begin() {
  if (!_clock.warning.empty()) _stack.warn(_clock.warning);
  // Even a process that is killed at once leaves a file that says what it was.
  _subscribers.begin(_stream.producer());
  publish(_stream.takeChunks(), true);
  publishReport(0);
  refreshModules();
  _sampling = _options.cpu;
  if (_sampling) openSignalGate(_sampler);
}

void Recording::run() {
  _threads.scan();
  _begun = true;
  _released.open();
}

void Recording::attachGuest(const std::shared_ptr<GuestThread>& guest) {
  if (isEnding()) return;
  _threads.attachGuest(guest, guest->beginRecording());
  if (_memory) guest->recordMemory(_memory);
  sem_post(&_sampler.wakeWriter);
}

Report Recording::report() {
  // An ending writer reports once more by itself.
  const uint64_t request = isEnding() ? 0 : _progress.request();
  sem_post(&_sampler.wakeWriter);
  Report report = _progress.awaitReport(request);
  report.dropped = _sampler.dropped;
  report.memoryDropped = _memory ? _memory->dropped() : 0;
  return report;
}

void Recording::requestStop() {
  _stopping = true;
  // The writer may be held up, and must not find more samples the longer it takes.
  closeSignalGate(_sampler);
  sem_post(&_sampler.wakeWriter);
}

void Recording::finishMemory() {
  if (!_memory) return;
  std::call_once(_memoryFinished, [this] {
    // The collection is the agent's work, and no part of the program's profile.
    _samplingIsOver = true;
    closeSignalGate(_sampler);
    sem_post(&_sampler.wakeWriter);
    std::vector<std::shared_ptr<GuestThread>> guests;
    if (_wantsFinalCollection) guests = _threads.guests();
    // The caller's own thread comes last, so that the others collect meanwhile.
    std::partition(guests.begin(), guests.end(), [](const auto& guest) { return guest->tid() != currentThreadId(); });
    for (const auto& guest : guests) {
      _memory->expectFinalCollection(guest->tid());
      guest->collectGarbage();
    }
    _memory->closeAfterFinalCollections();
  });
}

void Recording::stopSampling() {
  if (!std::exchange(_sampling, false)) return;
  _threads.scan();
  _encoder.encodeEndedThreads(_threads.takeUnsampledWeight(), monotonicNow());
  _threads.stopClocks();
  closeSignalGate(_sampler);
  _threads.findBlocked();
  for (const auto& [serial, thread] : _threads.all()) _encoder.encodeBlockedTime(thread, monotonicNow());
}

void Recording::runWriter() {
  _released.wait();
  if (!_begun) return;
  const int64_t period = _options.interval >= kLowRateInterval ? kRelaxedFlushPeriod : kFlushPeriod;
  for (int64_t deadline = monotonicNow() + period;
       !_stopping && !_buffer.stopped() && !_lackOfRoom && !_options.isOver();) {
    const bool isDue = sleepUntil(deadline);
    if (isDue) {
      deadline = monotonicNow() + period;
      _sampler.sawUnknownCode = false;
    }
    // Otherwise it was woken only for a new guest or a report, which may come thousands of times a second.
    const bool isRound = _sampler.wakeRequested.exchange(false) || isDue;
    if (_stopping || (_options.background && isUnwatched())) break;
    if (_samplingIsOver) stopSampling();
    _threads.adoptGuests();
    refreshModules();
    if (isRound) watchProcess();
    drainRing();
    if (!isRound) continue;
    writeTotals(false);
    flush();
  }
  finish();
}

void Recording::finish() {
  _stopping = true;
  stopSampling();
  if (_buffer.stopped() || _lackOfRoom) forgoFinalCollection();
  finishMemory();
  for (const std::string& warning : _threads.warnings()) _stack.warn(warning);
  refreshModules();
  _stream.followWallClock();
  drainRing();
  writeTotals(true);
  _stream.end(monotonicNow());
  _writesEnd = true;
  flush();
  _subscribers.end(_stream.producer(), [this] {
    _stream.reset();
    writeTotals(true);
    _stream.end(monotonicNow());
    return _stream.takeChunks();
  });

  _threads.release();
  _modules.reset();
  _progress.beginOutput();
  _file.close();
  _progress.endOutput();
  _onEnd(_buffer.failed() ? systemFailure("cannot write " + _options.path, _buffer.savedErrno()) : _lackOfRoom);
  _progress.finish();
}

bool Recording::isUnwatched() {
  const int64_t now = monotonicNow();
  if (_lastWatched == 0 || _subscribers.count() != 0) _lastWatched = now;
  return now - _lastWatched > kLongestUnwatched;
}

// False if it was woken early.
bool Recording::sleepUntil(int64_t deadline) {
  const timespec until = toTimespec(deadline);
  return sem_clockwait(&_sampler.wakeWriter, CLOCK_MONOTONIC, &until) != 0 || monotonicNow() >= deadline;
}

void Recording::refreshModules() {
  if (_modules && !_modules->isOutdated()) return;
  auto modules = std::make_unique<ModuleList>(_modules.get());
  _sampler.unwindIndex = &modules->unwindIndex();
  awaitRunningHandlers();
  if (_memory) _memory->awaitRunningWalks();
  // A library may have taken the addresses of another since the waiting samples were taken.
  _stack.useModules(*modules, _modules.get());
  if (_modules) drainRing();
  _stack.useModules(*modules);
  _modules = std::move(modules);
}

void Recording::watchProcess() {
  _roundsDisplaced = _sampling && claimSampleSignal() ? _roundsDisplaced + 1 : 0;
  if (_roundsDisplaced == kRoundsToYield) {
    stopSampling();
    _stack.warn("sampling ended early, because something else in the process keeps taking SIGURG");
  }
  _stream.followWallClock();
  // One thread can take the place of another between two rounds, and is then found a little later.
  if (++_rounds % kRoundsPerScan == 0) _threads.scan();
  else _threads.scanIfChanged();
  if (_sampling && _rounds % kRoundsPerReckoning == 0)
    _encoder.encodeEndedThreads(_threads.takeUnsampledWeight(), monotonicNow());
  if (_sampling && _rounds % kRoundsPerScan == 0) _threads.findBlocked();
  for (const std::string& warning : _threads.warnings()) _stack.warn(warning);
  if (_rounds % kRoundsPerScan == 0) _lackOfRoom = checkRoomLeftInMemory();
  if (_lackOfRoom) _stack.warn("the recording ended early: " + _lackOfRoom->message);
}

void Recording::drainRing() {
  const uint64_t requests = _progress.requests();
  const int64_t now = monotonicNow();
  for (auto& [serial, thread] : _threads.all()) {
    _encoder.encodeMissedTime(thread, now);
    if (thread.resolver) thread.resolver->beginBatch();
  }
  // The time limit keeps the file flowing when samples come faster than they can be named.
  while (_sampler.ring.pop(&_current) != 0) {
    _threads.adoptGuests();
    encodeCurrent();
    if (_current.header.time >= now + kFlushPeriod && !_stopping) break;
  }
  // What waits behind a record that is still being written may be older than the frees and code events up to `now`.
  const bool emptied = _sampler.ring.empty();
  for (auto& entry : _threads.all()) {
    entry.second.heldBack.drain(_current, [&] { _encoder.encode(_current, entry.second); });
  }
  publishReport(requests);
  if (!emptied) return;
  if (_memoryEncoder) _memoryEncoder->endBatch(now);

  for (auto& [serial, thread] : _threads.all()) {
    if (thread.resolver) thread.resolver->endBatch(_stack);
  }
  _threads.forgetEnded();
}

void Recording::publishReport(uint64_t answered) {
  _progress.publish({_encoder.counters(), 0, _clock.kind, _memoryEncoder ? _memoryEncoder->allocated() : 0}, answered);
}

void Recording::encodeCurrent() {
  const auto thread = _threads.all().find(_current.header.thread);
  if (thread == _threads.all().end()) {
    _sampler.dropped += _current.header.weight;
  } else if (_current.header.isAllocation && _memoryEncoder) {
    _memoryEncoder->catchUpTo(_current.header.time);
    _memoryEncoder->encode(_current, _encoder.resolveAllocation(_current, thread->second));
  } else if (thread->second.resolver) {
    _encoder.encode(_current, thread->second);
  } else {
    thread->second.heldBack.add(_current);
  }
}

void Recording::writeTotals(bool always) {
  const int64_t now = monotonicNow();
  const uint64_t taken = _sampler.taken;
  const uint64_t dropped = _sampler.dropped;
  const uint64_t memoryDropped = _memory ? _memory->dropped() : 0;
  const bool due = taken != _lastTotals.taken && (now - _lastTotals.time >= kSecond || _lastTotals.taken == 0);
  if (!always && !due && dropped + memoryDropped == _lastTotals.dropped) return;
  _lastTotals = {now, taken, dropped + memoryDropped};
  Totals totals = {{"taken", taken},
                   {"dropped", dropped},
                   {"weight", std::reduce(_encoder.counters().begin(), _encoder.counters().end())},
                   {"agentCpu", readClock(CLOCK_THREAD_CPUTIME_ID) / kMicrosecond},
                   {"handlerTime", _sampler.handlerTime / kMicrosecond}};
  if (_memory) totals.emplace_back("memoryDropped", memoryDropped);
  if (const uint64_t unknown = _memory ? _memory->droppedOnUnknownThreads() : 0)
    totals.emplace_back("memoryOnUnknownThreads", unknown);
  totals.insert(totals.end(), _stack.counts().begin(), _stack.counts().end());
  _stream.totals(now, totals);
}

void Recording::flush() {
  publish(_stream.takeChunks(), false);
  if (_stopping || !_subscribers.awaitReset(_stream.producer())) return;
  _stream.reset();
  // A subscriber counts what it misses from here.
  writeTotals(true);
  publish(_stream.takeChunks(), true);
}

void Recording::publish(const std::vector<std::string>& chunks, bool restarts) {
  _subscribers.send(_stream.producer(), chunks, restarts);
  _progress.beginOutput();
  for (const std::string& chunk : chunks) _buffer.put(chunk);
  _buffer.flush();
  _progress.endOutput();
}

}  // namespace profctl
