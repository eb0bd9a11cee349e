#include "core/signal/sampler.h"

#include <pthread.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <utility>

#include "core/signal/time.h"

namespace profctl {

SignalGate signalGate;

namespace {

constexpr greg_t kResumeFlag = 1 << 16;
// Walks of very deep stacks get a fifth of a thread's time at most.
constexpr int64_t kRestPerWalk = 5;
constexpr uint32_t kFewFrames = 256;
// Marks a signal, in a field that the kernel leaves 0.
constexpr int kPassedOn = ELOOP;

// While one exists, the recording that it found stays.
class InsideGate {
 public:
  InsideGate() : _count(signalGate.handlersRunning[signalGate.side.load()]) { _count++; }
  ~InsideGate() { _count--; }

  Sampler* sampler() const { return signalGate.sampler.load(); }

 private:
  std::atomic<int>& _count;
};

// The syscall instruction leaves its return address in rcx. A call that is to be restarted is rewound by two bytes.
bool willRestartSystemCall(const greg_t* registers) { return registers[REG_RCX] == registers[REG_RIP] + 2; }
bool leftSystemCall(const greg_t* registers) { return registers[REG_RCX] == registers[REG_RIP]; }

bool cameFromKernel(const greg_t* registers) {
  const bool leftPageFault = (registers[REG_EFL] & kResumeFlag) != 0;
  return leftSystemCall(registers) || willRestartSystemCall(registers) || leftPageFault;
}

bool wasBlocked(const greg_t* registers) {
  return willRestartSystemCall(registers) || (leftSystemCall(registers) && registers[REG_RAX] == -EINTR);
}

uint32_t weigh(ClockKind clock, TimeLedger& ledger, const siginfo_t& info, const greg_t* registers, int64_t now) {
  if (clock == ClockKind::kWall) return ledger.chargeAll(now);
  if (clock != ClockKind::kTimer && info.si_code != SI_TIMER && ledger.chargeIfPunctual(now)) return 1;
  const int64_t cpuTime = readClock(CLOCK_THREAD_CPUTIME_ID);
  if (clock != ClockKind::kPerfUserOnly) return ledger.chargeAll(cpuTime);
  return info.si_code == SI_TIMER ? ledger.chargeKernelTime(cpuTime, cameFromKernel(registers))
                                  : ledger.chargeOne(cpuTime);
}

bool hasLostFrames(const RawSample& sample) {
  for (uint32_t i = 0; i < sample.header.wordCount; i++) {
    if (tagOf(sample.words[i]) == kLostFrames) return true;
  }
  return false;
}

size_t indexOfCurrentThread(const Sampler& sampler) {
  const auto tid = static_cast<pid_t>(syscall(SYS_gettid));
  const size_t count = sampler.slotCount.load();
  for (size_t i = 0; i < count; i++) {
    if (sampler.tids[i].load() == tid) return i;
  }
  return kMaxThreads;
}

ThreadSlot* slotOfSignalledThread(Sampler& sampler) {
  const size_t count = sampler.slotCount.load();
  for (size_t i = 0; i < count; i++) {
    if (sampler.selves[i].load() == pthread_self() && sampler.tids[i].load() != 0) return sampler.slots[i];
  }
  const size_t index = indexOfCurrentThread(sampler);
  if (index == kMaxThreads) return nullptr;
  sampler.selves[index] = pthread_self();
  return sampler.slots[index];
}

void queue(Sampler& sampler, const RawSample& sample) {
  if (!sampler.ring.push(&sample, RawSample::kHeaderWords + sample.header.wordCount))
    sampler.dropped += sample.header.weight;
  sampler.taken++;
  wakeWriterIfUrgent(sampler, sample);
}

void takeSample(Sampler& sampler, const siginfo_t& info, const ucontext_t& context) {
  const int64_t now = monotonicNow();
  const greg_t* registers = context.uc_mcontext.gregs;
  ThreadSlot* slot = slotOfSignalledThread(sampler);
  const ClockKind clock = slot != nullptr ? slot->clock.load() : ClockKind::kNone;
  if (clock == ClockKind::kNone) return;
  const bool rested = std::exchange(slot->rested, now < slot->restUntil);
  if (slot->rested) return;
  const uint32_t weight =
      weigh(rested && clock != ClockKind::kWall ? ClockKind::kTimer : clock, slot->ledger, info, registers, now);
  if (weight == 0) return;

  RawSample& sample = slot->scratch;
  sample.header = {};
  sample.header.time = now;
  sample.header.thread = slot->serial;
  sample.header.weight = weight;
  sample.header.waiting = clock == ClockKind::kWall && wasBlocked(registers);

  slot->stack.reach(registers[REG_RSP], slot->isMain);
  StackWalk walk(context, slot->stack, *sampler.unwindIndex.load());
  captureStack(*slot, walk, sample);

  queue(sampler, sample);
  const int64_t spent = monotonicNow() - now;
  sampler.handlerTime += spent;
  // A thread that was put off the processor in here has not been slow.
  const bool isSlow = spent * kRestPerWalk > sampler.interval && sample.header.wordCount > kFewFrames;
  slot->restUntil = isSlow ? now + kRestPerWalk * std::min(spent, kMillisecond) : 0;
}

bool isFromOurClock(const siginfo_t& info) {
  return info.si_code == POLL_IN || (info.si_code == SI_TIMER && info.si_value.sival_ptr == &signalGate);
}

// The program's handler may in turn call the one that it displaced, which is ours.
void passOn(int signal, siginfo_t* info, void* context) {
  const auto handler = signalGate.displaced.load();
  if (handler != nullptr && std::exchange(info->si_errno, kPassedOn) != kPassedOn) handler(signal, info, context);
}

}  // namespace

ThreadSlot* currentSlot(const Sampler& sampler) {
  const size_t index = indexOfCurrentThread(sampler);
  return index != kMaxThreads ? sampler.slots[index] : nullptr;
}

void captureStack(const ThreadSlot& slot, StackWalk& walk, RawSample& sample) {
  if (GuestWalker* guest = slot.guest.load()) guest->capture(walk, sample);
  else captureHostStack(walk, sample);
}

void wakeWriterIfUrgent(Sampler& sampler, const RawSample& sample) {
  // A broken walk may mean a library that has just been loaded, which the writer can index.
  const bool urgent = sampler.ring.halfFull() || (hasLostFrames(sample) && !sampler.sawUnknownCode.exchange(true));
  if (urgent && !sampler.wakeRequested.exchange(true)) sem_post(&sampler.wakeWriter);
}

int64_t runningInterval() {
  const InsideGate gate;
  const Sampler* sampler = gate.sampler();
  return sampler != nullptr ? sampler->interval : 0;
}

bool submitOwnSample(RawSample& sample) {
  const InsideGate gate;
  Sampler* sampler = gate.sampler();
  if (ThreadSlot* slot = sampler != nullptr ? currentSlot(*sampler) : nullptr) {
    sample.header.time = monotonicNow();
    sample.header.thread = slot->serial;
    sample.header.weight = slot->ledger.chargeAll(readClock(CLOCK_THREAD_CPUTIME_ID));
    if (sample.header.weight != 0) queue(*sampler, sample);
  }
  return sampler != nullptr;
}

void onSampleSignal(int signal, siginfo_t* info, void* context) {
  const int savedErrno = errno;
  if (isFromOurClock(*info)) {
    const InsideGate gate;
    if (Sampler* sampler = gate.sampler()) takeSample(*sampler, *info, *static_cast<ucontext_t*>(context));
  } else {
    passOn(signal, info, context);
  }
  errno = savedErrno;
}

}  // namespace profctl
