#include "core/profiler.h"

#include <cstdio>
#include <cstdlib>

namespace profctl {
namespace {

std::atomic<Profiler*> theProfiler;

void addIdentity(Attributes& attributes) {
  for (const auto& [key, variable] :
       {std::pair("service", "PROFCTL_SERVICE"), {"labels", "PROFCTL_LABELS"}, {"package", "npm_package_name"}}) {
    if (const char* value = getenv(variable); value != nullptr && *value != 0) attributes.emplace_back(key, value);
  }
}

}  // namespace

Profiler& Profiler::create(Guest guest) {
  static std::once_flag once;
  std::call_once(once, [&] {
    addIdentity(guest.attributes);
    theProfiler = new Profiler(std::move(guest));
    atexit([] { instance().stopAtExit(); });
  });
  return instance();
}

Profiler& Profiler::instance() { return *theProfiler; }

Profiler::Profiler(Guest guest) : _guest(std::move(guest)), _pid(getpid()) {
  for (Slot& slot : _slots) slot.last.report.counters.resize(_guest.states.size());
}

void Profiler::addThread(const std::shared_ptr<GuestThread>& thread) {
  const auto held = lock();
  _threads.push_back(thread);
  for (const Slot& slot : _slots) {
    if (slot.recording) slot.recording->attachGuest(thread);
  }
}

void Profiler::removeThread(const std::shared_ptr<GuestThread>& thread) {
  const auto held = lock();
  std::erase(_threads, thread);
  for (const Slot& slot : _slots) {
    if (slot.recording) slot.recording->detachGuest(*thread);
  }
}

std::unique_lock<std::mutex> Profiler::lock() {
  std::unique_lock held(_mutex);
  for (Slot& slot : _slots) {
    if (slot.recording && slot.recording->finished()) release(slot);
  }
  return held;
}

std::span<Profiler::Slot> Profiler::slots(Only only) {
  return only == Only::kAny ? std::span<Slot>(_slots) : std::span(_slots).subspan(static_cast<size_t>(only), 1);
}

void Profiler::releaseIfFinished() { lock(); }

void Profiler::release(Slot& slot) {
  slot.last.failure = slot.recording->stop();
  slot.failureIsUntold = slot.last.failure.has_value();
  slot.last.report = slot.recording->report();
  const bool hadMemory = slot.recording->options().memory;
  slot.recording.reset();
  for (const auto& thread : _threads) {
    if (hadMemory) thread->recordMemory(nullptr);
    thread->endRecording();
  }
}

Outcome Profiler::start(const Options& options) {
  const auto held = lock();
  if (_exiting) return Failure{"ERR_PROFCTL_EXITING", "the process is exiting"};
  std::vector<Slot*> displaced;
  for (Slot& slot : _slots) {
    if (!slot.recording) continue;
    const Options& running = slot.recording->options();
    // A new process may be told to start by its parent and by the command at once.
    if (running.run == options.run) return {};
    const bool clashes = (running.cpu && options.cpu) || (running.memory && options.memory);
    if (clashes && running.background && !options.background) {
      displaced.push_back(&slot);
      continue;
    }
    if (running.cpu && options.cpu)
      return Failure{"ERR_PROFCTL_RUNNING", "the profiler is already running; stop it first"};
    if (running.memory && options.memory) {
      return Failure{"ERR_PROFCTL_RUNNING", "the memory profiler is already running; stop it first"};
    }
  }

  for (Slot* slot : displaced) release(*slot);
  auto recording = std::make_unique<Recording>(options, _guest, _subscribers);
  if (Outcome failure = recording->start(_threads)) return failure;
  _latest = slots(options.cpu ? Only::kCpu : Only::kMemory).data();
  _latest->recording = std::move(recording);
  _latest->last.options = options;
  _latest->last.failure.reset();
  _latest->failureIsUntold = false;
  return {};
}

Outcome Profiler::stop(Only only, std::optional<uint64_t> run) {
  const auto held = lock();
  bool found = false;
  Outcome failure;
  for (Slot& slot : slots(only)) {
    const bool isMeant = run ? slot.last.options && run == slot.last.options->run
                             : (slot.recording && !slot.recording->options().background) || slot.failureIsUntold;
    if (!isMeant) continue;
    found = true;
    if (slot.recording) release(slot);
    slot.failureIsUntold = false;
    if (!failure) failure = slot.last.failure;
  }
  if (found) return failure;
  return Failure{"ERR_PROFCTL_NOT_RUNNING",
                 run ? "the process is not part of that recording" : "the profiler is not running; start it first"};
}

Status Profiler::status(Only only) {
  const auto held = lock();
  for (const Slot& slot : slots(only)) {
    if (slot.recording && !slot.recording->options().background)
      return {true, slot.last.options, slot.recording->report(), {}};
  }
  for (const Slot& slot : slots(only)) {
    if (slot.recording) return {true, slot.last.options, slot.recording->report(), {}};
  }
  return only == Only::kAny ? _latest->last : slots(only).front().last;
}

void Profiler::prepareForExit() {
  const auto held = lock();
  for (const Slot& slot : _slots) {
    if (slot.recording) slot.recording->finishMemory();
  }
}

Profiler::Inheritance Profiler::lockForFork() {
  _mutex.lock();
  for (const Slot& slot : _slots) {
    if (!slot.recording || slot.recording->finished() || !slot.recording->options().descendants) continue;
    Message request = formatOptions(slot.recording->options());
    if (slot.recording->options().clock != ClockRequest::kAuto) request["clock"] = clockName(slot.recording->clock());
    return {request, slot.recording->file()};
  }
  return {};
}

void Profiler::replaceAfterFork() { theProfiler = new Profiler(instance()._guest); }

void Profiler::stopAtExit() {
  // A forked child inherits this handler, but not the writer thread.
  if (getpid() != _pid) return;
  const auto held = lock();
  _exiting = true;
  for (Slot& slot : _slots) {
    if (slot.recording) {
      // The guest may be in any state by now, or gone.
      slot.recording->forgoFinalCollection();
      release(slot);
    }
    if (slot.failureIsUntold && slot.last.failure)
      dprintf(STDERR_FILENO, "profctl: %s\n", slot.last.failure->message.c_str());
  }
}

}  // namespace profctl
