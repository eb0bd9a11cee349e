// Writes a recording with the agents' own writer. Usage: stream_driver PATH. It obeys one command a line:
//   stack FRAME...                   adds to its list of stacks; frame N is the function fN, and the root comes first
//   sample TIME THREAD STACK WEIGHT  TIME is in microseconds, and STACK is an index in that list
//   allocate TIME THREAD STACK BYTES
//   flush | reset
#include <fstream>
#include <iostream>
#include <sstream>

#include "core/signal/time.h"
#include "core/stream_writer.h"

namespace profctl {
namespace {

class Driver {
 public:
  explicit Driver(const char* path) : _file(path) { _file << streamHeader(1); }

  void obey(const std::string& command) {
    if (command == "stack") readStack();
    else if (command == "flush") flush();
    else if (command == "reset") reset();
    else readEvent(command == "sample");
  }

  void end() {
    _stream.end(_start);
    flush();
  }

 private:
  void readStack() {
    std::string line;
    std::getline(std::cin, line);
    std::istringstream numbers(line);
    std::vector<uint32_t>& stack = _stacks.emplace_back();
    for (uint32_t frame = 0; numbers >> frame;) stack.insert(stack.begin(), frame);
  }

  void readEvent(bool isSample) {
    int64_t time = 0;
    uint32_t thread = 0;
    size_t stack = 0;
    uint64_t weight = 0;
    std::cin >> time >> thread >> stack >> weight;
    if (_stream.tablesAreFull()) reset();
    std::vector<FrameRef> frames;
    for (const uint32_t number : _stacks[stack]) frames.push_back(frameOf(number));
    const uint32_t context = _stream.context(thread, "t" + std::to_string(thread), 0, 0);
    time = _start + time * kMicrosecond;
    if (isSample) _stream.sample(time, context, frames, weight);
    else _stream.allocation(time, context, frames, {++_blocks, weight, weight, Space::kHeap});
  }

  FrameRef frameOf(uint32_t number) {
    if (const auto known = _frames.find(number); known != _frames.end()) return known->second;
    const std::string name = "f" + std::to_string(number);
    const std::string file = "/app/m" + std::to_string(number % 200) + ".js";
    return _frames[number] = _stream.frame({FrameKind::kOptimized, name, file, {number + 1, 1}});
  }

  void reset() {
    _stream.reset();
    _frames.clear();
  }

  void flush() {
    for (const std::string& chunk : _stream.takeChunks()) _file << chunk;
  }

  std::ofstream _file;
  StreamWriter _stream{{kMillisecond, {"OPTIMIZED"}, {{"mode", "C"}}}};
  int64_t _start = monotonicNow();
  std::vector<std::vector<uint32_t>> _stacks;
  std::unordered_map<uint32_t, FrameRef> _frames;
  uint64_t _blocks = 0;
};

}  // namespace
}  // namespace profctl

int main(int /*count*/, char** arguments) {
  std::ios::sync_with_stdio(false);
  profctl::Driver driver(arguments[1]);
  for (std::string command; std::cin >> command;) driver.obey(command);
  driver.end();
}
