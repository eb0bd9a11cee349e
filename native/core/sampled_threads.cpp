#include "core/sampled_threads.h"

#include <sys/stat.h>

#include <algorithm>
#include <cerrno>
#include <cstdlib>

#include "core/background_thread.h"
#include "core/signal/time.h"
#include "core/signal_gate.h"

namespace profctl {
namespace {

// The process's CPU clock lags its running threads' by up to a tick each.
constexpr int64_t kClockSkew = 20 * kMillisecond;
// Programs block signals for a moment all the time.
constexpr int64_t kLongBlock = 100 * kMillisecond;

std::set<pid_t> listThreads() {
  const std::vector<int> tids = listNumbers("/proc/self/task");
  return {tids.begin(), tids.end()};
}

// Two more than there are threads.
nlink_t linksOf(const Descriptor& taskFolder) {
  struct stat status {};
  return fstat(taskFolder.get(), &status) == 0 ? status.st_nlink : 0;
}

std::string systemNameOf(pid_t tid) {
  const std::string name = readWholeFile("/proc/self/task/" + std::to_string(tid) + "/comm");
  return name.substr(0, name.find('\n'));
}

bool blocksSignal(pid_t tid) {
  const std::string status = readWholeFile("/proc/self/task/" + std::to_string(tid) + "/status");
  constexpr std::string_view kField = "\nSigBlk:";
  const size_t at = status.find(kField);
  return at != std::string::npos &&
         (strtoull(&status[at + kField.size()], nullptr, 16) >> (kSampleSignal - 1) & 1) != 0;
}

bool isAlive(pid_t tid) { return readClock(cpuClockOf(tid)) >= 0; }

}  // namespace

void SampledThreads::scanIfChanged() {
  if (linksOf(_taskFolder) != _linksAtScan) scan();
}

void SampledThreads::scan() {
  adoptGuests();
  _linksAtScan = linksOf(_taskFolder);
  const std::set<pid_t> tids = listThreads();
  for (auto& [serial, thread] : _threads) {
    if (!thread.ended && !tids.contains(thread.tid) && !isAlive(thread.tid)) end(thread);
  }
  std::erase_if(_leftAlone, [&](pid_t tid) { return !tids.contains(tid); });

  // Helper threads mostly sleep, so in wall-clock time they would drown out the program.
  if (_clock == ClockKind::kWall || _clock == ClockKind::kNone) return;
  for (const pid_t tid : tids) {
    if (_running.contains(tid) || _leftAlone.contains(tid)) continue;
    std::string name = systemNameOf(tid);
    if (name.starts_with(BackgroundThread::kNamePrefix)) {
      _leftAlone.insert(tid);
      continue;
    }
    std::unique_lock lock(_mutex);
    if (_stopped) break;
    Arrival found = ensureSlot(tid);
    lock.unlock();
    adopt(std::move(found), std::move(name));
  }
  if (!_accountedEndedTime) _accountedEndedTime = cpuTimeOfEndedThreads();
  _scannedBefore = true;
}

std::optional<int64_t> SampledThreads::cpuTimeOfEndedThreads() const {
  int64_t time = readClock(CLOCK_PROCESS_CPUTIME_ID);
  std::set<pid_t> tids = listThreads();
  for (const auto& [tid, thread] : _running) tids.insert(tid);
  for (const pid_t tid : tids) {
    const int64_t used = readClock(cpuClockOf(tid));
    if (used < 0) return {};
    time -= used;
  }
  return time;
}

uint64_t SampledThreads::takeUnsampledWeight() {
  const std::optional<int64_t> ended = _accountedEndedTime ? cpuTimeOfEndedThreads() : std::nullopt;
  if (!ended || !_accountedEndedTime || *ended - *_accountedEndedTime < kClockSkew) return 0;
  const int64_t weight = (*ended - *_accountedEndedTime) / _interval;
  *_accountedEndedTime += weight * _interval;
  return weight;
}

void SampledThreads::findBlocked() {
  for (const auto& [tid, thread] : _running) {
    thread->blockedWeight = 0;
    if (thread->slot->clock == ClockKind::kNone) continue;
    const int64_t now = _clock == ClockKind::kWall ? monotonicNow() : readClock(cpuClockOf(tid));
    const int64_t unsampled = now - thread->slot->ledger.chargedUntil();
    if (unsampled < kLongBlock + 2 * _interval || !blocksSignal(tid)) continue;
    thread->blockedWeight = unsampled / _interval;
    _warnings.insert("thread \"" + thread->name +
                     "\" blocks SIGURG, so that time has no stacks; it shows where the signal is unblocked, or as "
                     "[signal blocked] or [ended threads]");
  }
}

size_t SampledThreads::slotIndexOf(pid_t tid) const {
  return std::find(_sampler.tids, _sampler.tids + kMaxThreads, tid) - _sampler.tids;
}

SampledThreads::Arrival SampledThreads::ensureSlot(pid_t tid) {
  if (const size_t known = slotIndexOf(tid); known != kMaxThreads) return {tid, known};
  const size_t index = slotIndexOf(0);
  if (index == kMaxThreads) return {tid};
  // Not make_unique, which would zero, and so make resident, the scratch space that few threads ever use.
  Arrival arrival = {tid, index, std::unique_ptr<ThreadSlot>(new ThreadSlot)};
  arrival.slot->serial = ++_lastSerial;
  arrival.slot->isMain = tid == getpid();
  arrival.slot->ledger = TimeLedger(_interval, std::max<int64_t>(readClock(cpuClockOf(tid)), 0));

  for (size_t i = 0; i < _sampler.slotCount; i++) _sampler.selves[i] = 0;
  _sampler.slots[index] = arrival.slot.get();
  _sampler.tids[index] = tid;
  if (index >= _sampler.slotCount) _sampler.slotCount = index + 1;
  return arrival;
}

void SampledThreads::attachGuest(const std::shared_ptr<GuestThread>& guest, std::unique_ptr<GuestResolver> resolver) {
  const std::lock_guard lock(_mutex);
  if (_stopped) return;
  // First, since the writer may meet this thread's samples as soon as it has a slot.
  _hasArrivals = true;
  Arrival& arrival = _arrivals.emplace_back(ensureSlot(guest->tid()));
  if (arrival.slotIndex == kMaxThreads) return;
  arrival.guest = guest;
  arrival.resolver = std::move(resolver);
  _sampler.slots[arrival.slotIndex]->guest = guest.get();
  _guests.push_back(guest);
}

void SampledThreads::detachGuest(const GuestThread& guest) {
  const std::lock_guard lock(_mutex);
  if (const size_t index = slotIndexOf(guest.tid()); index != kMaxThreads) _sampler.slots[index]->guest = nullptr;
  std::erase_if(_guests, [&](const auto& other) { return other.get() == &guest; });
}

std::vector<std::shared_ptr<GuestThread>> SampledThreads::guests() {
  const std::lock_guard lock(_mutex);
  return _guests;
}

void SampledThreads::adoptArrivals() {
  std::unique_lock lock(_mutex);
  _hasArrivals = false;
  std::vector<Arrival> arrivals = std::exchange(_arrivals, {});
  lock.unlock();
  for (Arrival& arrival : arrivals) adopt(std::move(arrival), "");
}

void SampledThreads::adopt(Arrival arrival, std::string name) {
  if (arrival.slotIndex == kMaxThreads)
    _warnings.insert("only the first " + std::to_string(kMaxThreads) + " threads are sampled");
  if (arrival.slot) {
    SampledThread& thread = _threads[arrival.slot->serial];
    thread.tid = arrival.tid;
    thread.name = std::move(name);
    thread.slotIndex = arrival.slotIndex;
    thread.slot = std::move(arrival.slot);
    _running[thread.tid] = &thread;
    startClock(thread);
  }
  const auto known = _running.find(arrival.tid);
  if (!arrival.guest || known == _running.end()) return;
  known->second->name = arrival.guest->name();
  known->second->guest = std::move(arrival.guest);
  known->second->resolver = std::move(arrival.resolver);
}

void SampledThreads::startClock(SampledThread& thread) {
  if (_clock == ClockKind::kNone || _stopped) return;
  ThreadSlot& slot = *thread.slot;
  const int64_t now = _clock == ClockKind::kWall ? monotonicNow() : readClock(cpuClockOf(thread.tid));
  // All the time of a thread that has ended already goes to the ended threads.
  slot.ledger = TimeLedger(_interval, std::max<int64_t>(now, 0));
  if (now < 0) return;
  thread.missedWeight = _scannedBefore ? now / _interval : 0;

  ClockKind kind = _clock;
  std::string warning;
  while (!thread.clock.start(kind, thread.tid, _interval)) {
    const std::string cause = describeError(errno) + (errno == EAGAIN ? " (the limit is ulimit -i)" : "");
    thread.clock.stop();
    if (!isAlive(thread.tid)) return;
    if (kind == ClockKind::kTimer || kind == ClockKind::kWall || checkTimers()) {
      _warnings.insert("some threads could not be sampled: " + cause);
      return;
    }
    kind = ClockKind::kTimer;
    warning = "some threads got no perf event, and are sampled at the kernel's tick: " + cause;
  }
  if (!warning.empty()) _warnings.insert(warning);
  slot.clock = kind;
}

void SampledThreads::end(SampledThread& thread) {
  thread.clock.stop();
  {
    const std::lock_guard lock(_mutex);
    _sampler.tids[thread.slotIndex] = 0;
    std::erase(_guests, thread.guest);
  }
  // It may have become a guest just before it ended.
  adoptGuests();
  _running.erase(thread.tid);
  thread.ended = true;
  awaitRunningHandlers();
  if (_accountedEndedTime) *_accountedEndedTime += thread.slot->ledger.chargedUntil();
}

void SampledThreads::forgetEnded() {
  std::erase_if(_threads, [](const auto& entry) { return entry.second.ended; });
}

void SampledThreads::stopClocks() {
  {
    const std::lock_guard lock(_mutex);
    _stopped = true;
  }
  for (auto& [serial, thread] : _threads) thread.clock.stop();
}

void SampledThreads::release() {
  stopClocks();
  adoptGuests();
  {
    const std::lock_guard lock(_mutex);
    for (std::atomic<pid_t>& tid : _sampler.tids) tid = 0;
    _guests.clear();
  }
  _running.clear();
  _threads.clear();
  _taskFolder = Descriptor();
}

}  // namespace profctl
