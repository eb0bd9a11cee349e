#include "core/profiler.h"

#include <algorithm>
#include <cstdlib>

#include "core/agent_thread.h"
#include "core/notice.h"
#include "core/room.h"

namespace profctl {
namespace {

std::atomic<Profiler*> theProfiler;

void addIdentity(Attributes& attributes) {
  for (const auto& [key, variable] :
       {std::pair("service", "PROFCTL_SERVICE"), {"labels", "PROFCTL_LABELS"}, {"package", "npm_package_name"}}) {
    if (const char* value = getenv(variable); value != nullptr && *value != 0) attributes.emplace_back(key, value);
  }
}

bool clash(const Options& one, const Options& other) { return (one.cpu && other.cpu) || (one.memory && other.memory); }

Failure alreadyRunning(const std::string& cause) { return {"ERR_PROFCTL_RUNNING", cause}; }
Failure stillWriting() { return alreadyRunning("the last recording is still being written, to a slow output"); }

}  // namespace

Profiler& Profiler::create(Guest guest) {
  static std::once_flag once;
  std::call_once(once, [&] {
    rememberStandardError();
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
  const std::lock_guard lock(_mutex);
  _threads.push_back(thread);
  for (const Slot& slot : _slots) {
    if (slot.recording) slot.recording->attachGuest(thread);
  }
}

void Profiler::removeThread(const std::shared_ptr<GuestThread>& thread) {
  const std::lock_guard lock(_mutex);
  std::erase(_threads, thread);
  for (const Slot& slot : _slots) {
    if (slot.recording) slot.recording->detachGuest(*thread);
  }
}

std::span<Profiler::Slot> Profiler::slots(Only only) {
  return only == Only::kAny ? std::span<Slot>(_slots) : std::span(_slots).subspan(static_cast<size_t>(only), 1);
}

Profiler::Recordings Profiler::recordings() {
  const std::lock_guard lock(_mutex);
  Recordings found;
  for (const Slot& slot : _slots) {
    if (slot.recording) found.push_back(slot.recording);
  }
  return found;
}

void Profiler::synchronizeOwnGuest() {
  std::unique_lock lock(_mutex);
  const auto own = std::ranges::find(_threads, currentThreadId(), &GuestThread::tid);
  if (own == _threads.end()) return;
  const std::shared_ptr<GuestThread> thread = *own;
  lock.unlock();
  thread->synchronize();
}

Outcome Profiler::start(const Options& options) {
  Outcome failure = runOnAgentThread([&] { return startOnAgentThread(options); });
  synchronizeOwnGuest();
  return failure;
}

// Only this thread fills slots, so one that is found empty stays so.
Outcome Profiler::startOnAgentThread(const Options& options) {
  if (_exiting) return Failure{"ERR_PROFCTL_EXITING", "the process is exiting"};
  Recordings displaced;
  for (const auto& other : recordings()) {
    const Options& running = other->options();
    // A new process may be told to start by its parent and by the command at once.
    if (running.run == options.run && !other->isEnding()) return {};
    if (!clash(running, options)) continue;
    if (other->isEnding()) {
      if (!other->awaitEnd()) return stillWriting();
    } else if (running.background && !options.background) {
      displaced.push_back(other);
    } else {
      const std::string profiler = running.cpu && options.cpu ? "the profiler" : "the memory profiler";
      return alreadyRunning(profiler + " is already running; stop it first");
    }
  }
  if (Outcome failure = checkRoomLeftInMemory()) return failure;
  if (Outcome failure = checkRoomForThreads()) return failure;

  const auto recording = std::make_shared<Recording>(options, _guest, _subscribers);
  Slot& slot = slotFor(options);
  if (Outcome failure = recording->prepare([this, &slot](const Outcome& end) { release(slot, end); })) return failure;
  for (const auto& other : displaced) {
    other->requestStop();
    if (!other->awaitEnd()) return stillWriting();
  }
  recording->begin();
  install(recording);
  recording->run();
  return {};
}

void Profiler::install(const std::shared_ptr<Recording>& recording) {
  const std::lock_guard lock(_mutex);
  _latest = &slotFor(recording->options());
  _latest->recording = recording;
  _latest->last.options = recording->options();
  _latest->last.failure.reset();
  _latest->failureIsUntold = false;
  if (_exiting) recording->requestStop();
  for (const auto& thread : _threads) recording->attachGuest(thread);
}

void Profiler::noteFailedStart(const Options& options, const Failure& failure) {
  const std::lock_guard lock(_mutex);
  Slot& slot = slotFor(options);
  if (slot.recording) return;
  _latest = &slot;
  slot.last = {false, options, {std::vector<uint64_t>(_guest.states.size())}, failure};
  slot.last.options->fetchFile = nullptr;
  slot.failureIsUntold = true;
}

void Profiler::release(Slot& slot, const Outcome& failure) {
  // Their callbacks run once the lock is released.
  std::vector<std::shared_ptr<PendingStop>> stops;
  const std::lock_guard lock(_mutex);
  stops.swap(slot.stops);
  for (const auto& stop : stops) {
    if (!stop->failure) stop->failure = failure;
  }
  slot.last.failure = failure;
  slot.failureIsUntold = failure && stops.empty();
  slot.last.report = slot.recording->report();
  for (const auto& thread : _threads) {
    if (slot.recording->options().memory) thread->recordMemory(nullptr);
    thread->endRecording();
  }
  postToAgentThread([ended = std::move(slot.recording)] { ended->joinWriter(); });
}

Profiler::Recordings Profiler::recordingsToStop(Only only, std::optional<uint64_t> run, StopCallback done) {
  const auto stop = std::make_shared<PendingStop>();
  stop->done = std::move(done);
  const std::lock_guard lock(_mutex);
  Recordings meant;
  bool found = false;
  for (Slot& slot : slots(only)) {
    const bool isMeant = run ? slot.last.options && run == slot.last.options->run
                             : (slot.recording && !slot.recording->options().background) || slot.failureIsUntold;
    if (!isMeant) continue;
    found = true;
    slot.failureIsUntold = false;
    if (!stop->failure) stop->failure = slot.last.failure;
    if (!slot.recording) continue;
    slot.stops.push_back(stop);
    meant.push_back(slot.recording);
  }
  if (!found) {
    stop->failure = {"ERR_PROFCTL_NOT_RUNNING",
                     run ? "the process is not part of that recording" : "the profiler is not running; start it first"};
  }
  return meant;
}

void Profiler::stopThen(Only only, std::optional<uint64_t> run, StopCallback done) {
  for (const auto& recording : recordingsToStop(only, run, std::move(done))) recording->requestStop();
}

Outcome Profiler::stop(Only only, std::optional<uint64_t> run) {
  Latch ended;
  Outcome outcome;
  const auto done = [&](const Outcome& failure) {
    outcome = failure;
    ended.open();
  };
  for (const auto& recording : recordingsToStop(only, run, done)) {
    // Here, since the writer could not make this thread collect while it waits.
    recording->finishMemory();
    recording->requestStop();
  }
  ended.wait();
  synchronizeOwnGuest();
  return outcome;
}

void Profiler::stopUnlessSlow(Only only) {
  for (const auto& recording : recordingsToStop(only, {}, [](const Outcome&) {})) {
    recording->finishMemory();
    recording->requestStop();
    recording->awaitEnd();
  }
  synchronizeOwnGuest();
}

Status Profiler::status(Only only) {
  std::unique_lock lock(_mutex);
  std::shared_ptr<Recording> shown;
  for (const Slot& slot : slots(only)) {
    if (slot.recording && (!shown || (shown->options().background && !slot.recording->options().background)))
      shown = slot.recording;
  }
  if (!shown) return only == Only::kAny ? _latest->last : slots(only).front().last;
  lock.unlock();
  // A subscriber that has seen the end must not be told that the recording runs.
  if (shown->endsNow()) return status(only);
  return {true, shown->options(), shown->report(), {}};
}

Descriptor Profiler::shareFile(uint64_t run) {
  for (const auto& recording : recordings()) {
    if (recording->options().run == run) return recording->shareFile();
  }
  return Descriptor();
}

std::vector<Options> Profiler::running() {
  std::vector<Options> options;
  for (const auto& recording : recordings()) options.push_back(recording->options());
  return options;
}

void Profiler::prepareForExit() {
  for (const auto& recording : recordings()) recording->finishMemory();
}

std::optional<Options> Profiler::lockForFork() {
  _mutex.lock();
  for (const Slot& slot : _slots) {
    if (slot.recording && !slot.recording->isEnding() && slot.recording->options().descendants)
      return slot.recording->options();
  }
  return {};
}

void Profiler::replaceAfterFork() { theProfiler = new Profiler(instance()._guest); }

void Profiler::stopAtExit() {
  // A forked child inherits this handler, but not the writer thread.
  if (getpid() != _pid) return;
  _exiting = true;
  _subscribers.prepareForExit();
  const Recordings ending = recordings();
  for (const auto& recording : ending) {
    // The guest may be in any state by now, or gone.
    recording->forgoFinalCollection();
    recording->requestStop();
  }
  for (const auto& recording : ending) {
    if (!recording->awaitEnd())
      printNotice("the end of the recording is lost, because " + recording->options().path +
                  " is too slow to wait for");
  }
  const std::lock_guard lock(_mutex);
  for (const Slot& slot : _slots) {
    if (slot.failureIsUntold && slot.last.failure) printNotice(slot.last.failure->message);
  }
}

}  // namespace profctl
