#include "core/writer_progress.h"

#include <algorithm>
#include <chrono>

#include "core/signal/time.h"

namespace profctl {
namespace {

// The first report has to wait for symbol tables to be read.
constexpr int64_t kLongestReport = 250 * kMillisecond;
// A write to the page cache takes microseconds.
constexpr int64_t kPromptOutput = 2 * kMillisecond;
constexpr int64_t kLongestFinish = 10 * kSecond;
constexpr int64_t kStalledOutput = kSecond;

}  // namespace

void WriterProgress::publish(Report report, uint64_t answered) {
  const std::lock_guard lock(_mutex);
  _report = std::move(report);
  _answered = answered;
  _changed.notify_all();
}

void WriterProgress::beginOutput() { _outputSince = monotonicNow(); }

void WriterProgress::finish() {
  const std::lock_guard lock(_mutex);
  _finished = true;
  _changed.notify_all();
}

template <typename Done>
bool WriterProgress::await(std::unique_lock<std::mutex>& lock, Done done, int64_t limit, int64_t outputLimit) {
  for (const int64_t start = monotonicNow(); !_finished && !done();) {
    const int64_t outputSince = _outputSince;
    const int64_t now = monotonicNow();
    if (now - start > limit || (outputSince != 0 && now - std::max(outputSince, start) > outputLimit)) return false;
    _changed.wait_for(lock, std::chrono::milliseconds(1));
  }
  return true;
}

Report WriterProgress::awaitReport(uint64_t request) {
  std::unique_lock lock(_mutex);
  const bool isStuck = _answered < _overdue;
  const auto isAnswered = [&] { return _answered >= request; };
  if (!isStuck && !await(lock, isAnswered, kLongestReport, kPromptOutput)) _overdue = request;
  return _report;
}

bool WriterProgress::awaitFinish() {
  std::unique_lock lock(_mutex);
  return await(
      lock, [] { return false; }, kLongestFinish, kStalledOutput);
}

bool WriterProgress::awaitPromptFinish() {
  std::unique_lock lock(_mutex);
  const int64_t outputSince = _outputSince;
  if (outputSince != 0 && monotonicNow() - outputSince > kLongestReport) return false;
  return await(
      lock, [] { return false; }, kLongestReport, kPromptOutput);
}

}  // namespace profctl
