#include "core/sampled_threads.h"

#include <dirent.h>
#include <sys/stat.h>

#include <cerrno>
#include <cstdlib>

#include "core/background_thread.h"
#include "core/signal/time.h"
#include "core/signal_gate.h"

namespace profctl {
namespace {

// The process's CPU clock lags its running threads' by up to a tick each.
constexpr int64_t kClockSkew = 20 * kMillisecond;

std::set<pid_t> listThreads() {
  std::set<pid_t> tids;
  DIR* folder = opendir("/proc/self/task");
  if (folder == nullptr) return tids;
  while (const dirent* entry = readdir(folder)) {
    if (const long tid = strtol(entry->d_name, nullptr, 10); tid > 0) tids.insert(static_cast<pid_t>(tid));
  }
  closedir(folder);
  return tids;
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

bool isAlive(pid_t tid) { return readClock(cpuClockOf(tid)) >= 0; }

}  // namespace

void SampledThreads::scanIfChanged() {
  if (linksOf(_taskFolder) != _linksAtScan) scan();
}

void SampledThreads::scan() {
  _linksAtScan = linksOf(_taskFolder);
  const std::set<pid_t> tids = listThreads();
  for (auto& [serial, thread] : _threads) {
    if (!thread.ended && !tids.contains(thread.tid) && !isAlive(thread.tid)) end(thread);
  }
  std::erase_if(_leftAlone, [&](pid_t tid) { return !tids.contains(tid); });

  // Helper threads mostly sleep, so in wall-clock time they would drown out the program.
  if (_sampler.clock == ClockKind::kWall || _sampler.clock == ClockKind::kNone) return;
  for (const pid_t tid : tids) {
    if (_running.contains(tid) || _leftAlone.contains(tid)) continue;
    std::string name = systemNameOf(tid);
    if (name.starts_with(BackgroundThread::kNamePrefix)) _leftAlone.insert(tid);
    else add(tid, std::move(name));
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

SampledThread* SampledThreads::add(pid_t tid, std::string name) {
  size_t index = 0;
  while (index < kMaxThreads && _sampler.tids[index] != 0) index++;
  if (index == kMaxThreads) _clockError = EAGAIN;
  const int64_t now = _sampler.clock == ClockKind::kWall ? monotonicNow() : readClock(cpuClockOf(tid));
  if (index == kMaxThreads || now < 0 || _stopped) return nullptr;

  SampledThread& thread = _threads[++_lastSerial];
  thread.tid = tid;
  thread.name = std::move(name);
  thread.missedWeight = _scannedBefore ? now / _interval : 0;
  thread.slotIndex = index;
  // Not make_unique, which would zero, and so make resident, the scratch space that few threads ever use.
  thread.slot.reset(new ThreadSlot);  // NOLINT(modernize-make-unique)
  thread.slot->serial = _lastSerial;
  thread.slot->isMain = tid == getpid();
  thread.slot->ledger = TimeLedger(_interval, now);
  _running[tid] = &thread;

  for (size_t i = 0; i < _sampler.slotCount; i++) _sampler.selves[i] = 0;
  _sampler.slots[index] = thread.slot.get();
  _sampler.tids[index] = tid;
  if (index >= _sampler.slotCount) _sampler.slotCount = index + 1;
  if (!thread.clock.start(_sampler.clock, tid, _interval)) {
    const int error = errno;
    if (isAlive(tid)) _clockError = error;
  }
  return &thread;
}

void SampledThreads::end(SampledThread& thread) {
  thread.clock.stop();
  _sampler.tids[thread.slotIndex] = 0;
  _running.erase(thread.tid);
  thread.ended = true;
  awaitRunningHandlers();
  if (_accountedEndedTime) *_accountedEndedTime += thread.slot->ledger.chargedUntil();
}

void SampledThreads::attachGuest(const std::shared_ptr<GuestThread>& guest, std::unique_ptr<GuestResolver> resolver) {
  const auto known = _running.find(guest->tid());
  SampledThread* thread = known != _running.end() ? known->second : add(guest->tid(), "");
  if (thread == nullptr) return;
  thread->name = guest->name();
  thread->guest = guest;
  thread->resolver = std::move(resolver);
  thread->slot->guest = guest.get();
}

void SampledThreads::detachGuest(const GuestThread& guest) {
  const auto known = _running.find(guest.tid());
  if (known != _running.end()) known->second->slot->guest = nullptr;
}

std::vector<std::shared_ptr<GuestThread>> SampledThreads::guests() const {
  std::vector<std::shared_ptr<GuestThread>> guests;
  for (const auto& [tid, thread] : _running) {
    if (thread->slot->guest != nullptr) guests.push_back(thread->guest);
  }
  return guests;
}

void SampledThreads::forgetEnded() {
  std::erase_if(_threads, [](const auto& entry) { return entry.second.ended; });
}

void SampledThreads::stopClocks() {
  _stopped = true;
  for (auto& [serial, thread] : _threads) thread.clock.stop();
}

}  // namespace profctl
