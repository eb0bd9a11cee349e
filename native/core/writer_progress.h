#pragma once

#include <atomic>
#include <condition_variable>
#include <mutex>
#include <vector>

#include "core/signal/sampler.h"

namespace profctl {

struct Report {
  std::vector<uint64_t> counters;  // by VM state, in intervals
  uint64_t dropped = 0;
  ClockKind clock = ClockKind::kTimer;
  uint64_t allocated = 0;  // this and the next are in bytes
  uint64_t memoryDropped = 0;
};

// What other threads know of a recording's writer. They wait for its work, but not for an output that holds it up.
class WriterProgress {
 public:
  // For the writer. A report answers the requests that had been made before it began to count.
  uint64_t requests() const { return _requests; }
  void publish(Report report, uint64_t answered);
  void beginOutput();
  void endOutput() { _outputSince = 0; }
  void finish();

  uint64_t request() { return ++_requests; }
  // The answer, or else the latest report.
  Report awaitReport(uint64_t request);
  // False if the writer is stuck. The second has only the patience of a report.
  bool awaitFinish();
  bool awaitPromptFinish();

 private:
  template <typename Done>
  bool await(std::unique_lock<std::mutex>& lock, Done done, int64_t limit, int64_t outputLimit);

  std::atomic<uint64_t> _requests{0};
  std::atomic<int64_t> _outputSince{0};
  std::mutex _mutex;
  std::condition_variable _changed;
  Report _report;
  uint64_t _answered = 0;
  uint64_t _overdue = 0;
  bool _finished = false;
};

}  // namespace profctl
