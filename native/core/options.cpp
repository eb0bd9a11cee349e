#include "core/options.h"

#include <algorithm>
#include <cerrno>
#include <charconv>
#include <cinttypes>
#include <cmath>
#include <cstdio>

#include "core/chunk_encoder.h"
#include "core/signal/time.h"

namespace profctl {
namespace {

constexpr double kShortestInterval = 0.1;
constexpr double kLongestInterval = 3'600'000;
constexpr uint64_t kShortestMemoryInterval = 1024;
constexpr uint64_t kLongestMemoryInterval = uint64_t{1} << 40;
// In the order of ClockRequest.
constexpr const char* kClockNames[] = {"auto", "perf", "timer", "wall"};

Failure invalid(const std::string& option, const std::string& value) {
  return {"ERR_PROFCTL_INVALID_OPTION", "invalid " + option + " \"" + value + "\"", EINVAL};
}

// Unlike strtod, from_chars does not depend on the program's locale.
template <typename Number, typename... Base>
bool parseNumber(const std::string& text, Number& number, Base... base) {
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number, base...);
  return error == std::errc() && end == text.data() + text.size();
}

}  // namespace

Outcome parseOptions(const Message& request, Options& options) {
  const std::string mode = fieldOf(request, "mode", "C");
  if (mode != "D" && mode != "L" && mode != "C") return invalid("mode", mode);
  options.mode = static_cast<Mode>(mode[0]);

  const std::string interval = fieldOf(request, "interval", "10");
  double milliseconds = 0;
  if (!parseNumber(interval, milliseconds) ||
      !(milliseconds >= kShortestInterval && milliseconds <= kLongestInterval)) {
    return invalid("interval", interval);
  }
  options.interval = llround(milliseconds * kMillisecond);

  const std::string clock = fieldOf(request, "clock", "auto");
  const auto* named = std::ranges::find(kClockNames, clock);
  if (named == std::end(kClockNames)) return invalid("clock", clock);
  options.clock = static_cast<ClockRequest>(named - kClockNames);

  options.path = fieldOf(request, "path");
  if (options.path.find('\0') != std::string::npos) return invalid("path", options.path);

  const std::string run = fieldOf(request, "run");
  if (run.empty()) options.run = randomId();
  else if (!parseNumber(run, options.run, 16)) return invalid("run", run);

  const std::string until = fieldOf(request, "until", "0");
  if (!parseNumber(until, options.until)) return invalid("until", until);
  const int64_t bootDate = (readClock(CLOCK_REALTIME) - readClock(CLOCK_BOOTTIME)) / kMillisecond;
  options.untilSinceBoot = std::max<int64_t>(options.until, 0) - bootDate;
  options.descendants = fieldOf(request, "descendants") == "1";

  options.background = fieldOf(request, "background") == "1";
  options.memory = fieldOf(request, "memory") == "1";
  options.cpu = fieldOf(request, "cpu") != "0";
  if (!options.cpu && !options.memory) return invalid("cpu", "0");
  const std::string bytes = fieldOf(request, "memoryInterval", "524288");
  if (!parseNumber(bytes, options.memoryInterval) || options.memoryInterval < kShortestMemoryInterval ||
      options.memoryInterval > kLongestMemoryInterval) {
    return invalid("memoryInterval", bytes);
  }
  return {};
}

const char* clockRequestName(ClockRequest clock) { return kClockNames[static_cast<size_t>(clock)]; }

std::string formatRun(uint64_t run) {
  char digits[17];
  snprintf(digits, sizeof digits, "%016" PRIx64, run);
  return digits;
}

Message formatOptions(const Options& options) {
  char interval[32] = {};
  std::to_chars(interval, interval + sizeof interval - 1, static_cast<double>(options.interval) / kMillisecond,
                std::chars_format::fixed);
  Message fields = {{"mode", std::string(1, static_cast<char>(options.mode))},
                    {"interval", interval},
                    {"path", options.path},
                    {"run", formatRun(options.run)}};
  if (options.until != 0) fields["until"] = std::to_string(options.until);
  if (options.descendants) fields.emplace("descendants", "1");
  if (options.background) fields.emplace("background", "1");
  if (!options.cpu) fields.emplace("cpu", "0");
  if (options.memory) {
    fields.emplace("memory", "1");
    fields["memoryInterval"] = std::to_string(options.memoryInterval);
  }
  return fields;
}

bool Options::isOver() const { return until != 0 && readClock(CLOCK_BOOTTIME) / kMillisecond >= untilSinceBoot; }

}  // namespace profctl
