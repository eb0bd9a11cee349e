#include "core/profiler.h"

#include <cstdio>
#include <cstdlib>

namespace profctl {
namespace {

std::atomic<Profiler*> theProfiler;

}  // namespace

Profiler& Profiler::create(Guest guest) {
  static std::once_flag once;
  std::call_once(once, [&] {
    theProfiler = new Profiler(std::move(guest));
    atexit([] { instance().stopAtExit(); });
  });
  return instance();
}

Profiler& Profiler::instance() { return *theProfiler; }

Profiler::Profiler(Guest guest) : _guest(std::move(guest)), _pid(getpid()) {
  _last.report.counters.resize(_guest.states.size());
}

void Profiler::addThread(const std::shared_ptr<GuestThread>& thread) {
  const auto held = lock();
  _threads.push_back(thread);
  if (_recording) _recording->attachGuest(thread);
}

void Profiler::removeThread(const std::shared_ptr<GuestThread>& thread) {
  const auto held = lock();
  std::erase(_threads, thread);
  if (_recording) _recording->detachGuest(*thread);
}

std::unique_lock<std::mutex> Profiler::lock() {
  std::unique_lock held(_mutex);
  if (_recording && _recording->finished()) release();
  return held;
}

void Profiler::releaseIfFinished() { lock(); }

void Profiler::release() {
  _last.failure = _recording->stop();
  _failureIsUntold = _last.failure.has_value();
  for (const auto& thread : _threads) thread->endRecording();
  _last.report = _recording->report();
  _recording.reset();
}

Outcome Profiler::start(const Options& options) {
  const auto held = lock();
  if (_exiting) return Failure{"ERR_PROFCTL_EXITING", "the process is exiting"};
  // A new process may be told to start by its parent and by the command at once.
  if (_recording && _last.options && _last.options->run == options.run) return {};
  if (_recording) return Failure{"ERR_PROFCTL_RUNNING", "the profiler is already running; stop it first"};

  auto recording = std::make_unique<Recording>(options, _guest);
  if (Outcome failure = recording->start(_threads)) return failure;
  _recording = std::move(recording);
  _last.options = options;
  _last.failure.reset();
  _failureIsUntold = false;
  return {};
}

Outcome Profiler::stop(std::optional<uint64_t> run) {
  const auto held = lock();
  const bool isLastRun = _last.options && run == _last.options->run;
  if (run && !isLastRun) return Failure{"ERR_PROFCTL_NOT_RUNNING", "the process is not part of that recording"};
  if (!_recording && !_failureIsUntold && !isLastRun) {
    return Failure{"ERR_PROFCTL_NOT_RUNNING", "the profiler is not running; start it first"};
  }
  if (_recording) release();
  _failureIsUntold = false;
  return _last.failure;
}

Status Profiler::status() {
  const auto held = lock();
  return _recording ? Status{true, _last.options, _recording->report(), {}} : _last;
}

void Profiler::stopAtExit() {
  // A forked child inherits this handler, but not the writer thread.
  if (getpid() != _pid) return;
  const auto held = lock();
  _exiting = true;
  if (_recording) release();
  if (_failureIsUntold && _last.failure) dprintf(STDERR_FILENO, "profctl: %s\n", _last.failure->message.c_str());
}

}  // namespace profctl
