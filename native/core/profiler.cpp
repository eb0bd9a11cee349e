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
  _lastReport.counters.resize(_guest.states.size());
}

void Profiler::addThread(const std::shared_ptr<GuestThread>& thread) {
  const std::lock_guard lock(_mutex);
  _threads.push_back(thread);
  if (_recording) _recording->attachGuest(thread);
}

void Profiler::removeThread(const std::shared_ptr<GuestThread>& thread) {
  const std::lock_guard lock(_mutex);
  std::erase(_threads, thread);
  if (_recording) _recording->detachGuest(*thread);
}

Outcome Profiler::start(const Options& options) {
  const std::lock_guard lock(_mutex);
  if (_recording) return Failure{"ERR_PROFCTL_RUNNING", "the profiler is already running; stop it first"};
  auto recording = std::make_unique<Recording>(options, _guest);
  if (Outcome failure = recording->start(_threads)) return failure;
  _recording = std::move(recording);
  return {};
}

Outcome Profiler::stop() {
  const std::lock_guard lock(_mutex);
  if (!_recording) return Failure{"ERR_PROFCTL_NOT_RUNNING", "the profiler is not running; start it first"};
  Outcome outcome = _recording->stop();
  _lastReport = _recording->report();
  _recording.reset();
  return outcome;
}

Report Profiler::report() {
  const std::lock_guard lock(_mutex);
  return _recording ? _recording->report() : _lastReport;
}

void Profiler::stopAtExit() {
  // A forked child inherits this handler, but not the writer thread.
  if (getpid() != _pid) return;
  const Outcome failure = stop();
  if (failure && failure->systemError != 0) dprintf(STDERR_FILENO, "profctl: %s\n", failure->message.c_str());
}

}  // namespace profctl
