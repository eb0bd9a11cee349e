#include "core/recording.h"

#include <algorithm>
#include <cerrno>
#include <numeric>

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
  if (!options.cpu || guest.samplesItself) return {ClockKind::kNone, 0};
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
      _threads(_sampler, _options.interval) {
  _sampler.clock = _clock.kind;
  _sampler.interval = _options.interval;
  sem_init(&_sampler.wakeWriter, 0, 0);
  if (!_options.memory) return;
  _memory = std::make_shared<MemoryLog>(_sampler, _options.memoryInterval);
  _memoryEncoder.emplace(*_memory, guest, _stack);
}

Recording::~Recording() { sem_destroy(&_sampler.wakeWriter); }

Outcome Recording::start(const std::vector<std::shared_ptr<GuestThread>>& guests) {
  if (_ringMemory.get() == nullptr) return systemFailure("cannot make room for samples", ENOMEM);
  if (_options.path.empty()) {
    _buffer.put(streamHeader(_options.run));
  } else if (Outcome failure = _file.open(_options.path, streamHeader(_options.run))) {
    if (!_file.share(_options.spareFile)) return failure;
  }
  if (_clock.perfError != 0 && _options.clock == ClockRequest::kPerf) {
    _stack.warn(std::string("perf events were refused (") + strerror(_clock.perfError) +
                "), so the timer clock is used");
  }
  // Even a process that is killed at once leaves a file that says what it was.
  publish(_stream.takeChunks(), true);

  const std::lock_guard lock(_mutex);
  if (const int error = _writer.start("writer", [this] { runWriter(); })) {
    return systemFailure("cannot start the writer thread", error);
  }
  refreshModules();
  _sampling = _options.cpu;
  if (_sampling) openSignalGate(_sampler);
  for (const auto& guest : guests) {
    _threads.attachGuest(guest, guest->beginRecording());
    if (_memory) guest->recordMemory(_memory);
  }
  _threads.scan();
  return {};
}

Outcome Recording::stop() {
  finishMemory();
  _stopping = true;
  sem_post(&_sampler.wakeWriter);
  _writer.join();
  if (_buffer.failed()) return systemFailure("cannot write " + _options.path, _buffer.savedErrno());
  return {};
}

void Recording::finishMemory() {
  if (!_memory) return;
  std::call_once(_memoryFinished, [this] {
    std::vector<std::shared_ptr<GuestThread>> guests;
    {
      const std::lock_guard lock(_mutex);
      // The collection is the agent's work, and no part of the program's profile.
      stopSampling();
      if (_wantsFinalCollection) guests = _threads.guests();
    }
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
  closeSignalGate();
}

void Recording::attachGuest(const std::shared_ptr<GuestThread>& guest) {
  std::unique_ptr<GuestResolver> resolver = guest->beginRecording();
  const std::lock_guard lock(_mutex);
  _threads.attachGuest(guest, std::move(resolver));
  if (_memory) guest->recordMemory(_memory);
}

void Recording::detachGuest(GuestThread& guest) {
  const std::lock_guard lock(_mutex);
  _threads.detachGuest(guest);
}

Report Recording::report() {
  const std::lock_guard lock(_mutex);
  if (_modules) refreshModules();
  drainRing();
  return {_encoder.counters(), _sampler.dropped, _clock.kind, _memoryEncoder ? _memoryEncoder->allocated() : 0,
          _memory ? _memory->dropped() : 0};
}

void Recording::runWriter() {
  const int64_t period = _options.interval >= kLowRateInterval ? kRelaxedFlushPeriod : kFlushPeriod;
  for (int64_t deadline = monotonicNow() + period; !_stopping && !_buffer.stopped() && !_options.isOver();) {
    if (sleepUntil(deadline)) {
      deadline = monotonicNow() + period;
      _sampler.sawUnknownCode = false;
    }
    _sampler.wakeRequested = false;
    if (_stopping || (_options.background && isUnwatched())) break;
    {
      const std::lock_guard lock(_mutex);
      watchProcess();
      drainRing();
      writeTotals(false);
    }
    flush();
  }

  if (_buffer.stopped()) forgoFinalCollection();
  finishMemory();
  {
    const std::lock_guard lock(_mutex);
    stopSampling();
    _stopping = true;
    refreshModules();
    drainRing();
    writeTotals(true);
    _stream.end(monotonicNow());
  }
  flush();
  _subscribers.forget(_stream.producer());
  _file.close();
  _finished = true;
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
  refreshModules();
  // One thread can take the place of another between two rounds, and is then found a little later.
  if (++_rounds % kRoundsPerScan == 0) _threads.scan();
  else _threads.scanIfChanged();
  if (_sampling && _rounds % kRoundsPerReckoning == 0)
    _encoder.encodeEndedThreads(_threads.takeUnsampledWeight(), monotonicNow());
  if (const int error = _threads.clockError()) {
    _stack.warn(std::string("some threads could not be sampled: ") + strerror(error));
  }
}

void Recording::drainRing() {
  const int64_t now = monotonicNow();
  for (auto& [serial, thread] : _threads.all()) {
    _encoder.encodeMissedTime(thread, now);
    if (thread.resolver) thread.resolver->beginBatch();
  }
  // The time limit keeps the file flowing when samples come faster than they can be named.
  bool emptied = false;
  do {
    emptied = _sampler.ring.pop(&_current) == 0;
    if (!emptied) encodeCurrent();
  } while (!emptied && (_current.header.time < now + kFlushPeriod || _stopping));
  for (auto& entry : _threads.all()) {
    entry.second.heldBack.drain(_current, [&] { _encoder.encode(_current, entry.second); });
  }
  if (!emptied) return;
  if (_memoryEncoder) _memoryEncoder->endBatch(now);

  for (auto& [serial, thread] : _threads.all()) {
    if (thread.resolver) thread.resolver->endBatch(_stack);
  }
  _threads.forgetEnded();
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
  totals.insert(totals.end(), _stack.counts().begin(), _stack.counts().end());
  _stream.totals(now, totals);
}

void Recording::flush() {
  std::unique_lock lock(_mutex);
  const std::vector<std::string> chunks = _stream.takeChunks();
  std::vector<std::string> fresh;
  if (!_stopping && _subscribers.awaitReset(_stream.producer())) {
    _stream.reset();
    // A subscriber counts what it misses from here.
    writeTotals(true);
    fresh = _stream.takeChunks();
  }
  lock.unlock();
  publish(chunks, false);
  if (!fresh.empty()) publish(fresh, true);
}

void Recording::publish(const std::vector<std::string>& chunks, bool restarts) {
  _subscribers.send(_stream.producer(), chunks, restarts);
  for (const std::string& chunk : chunks) _buffer.put(chunk);
  _buffer.flush();
}

}  // namespace profctl
