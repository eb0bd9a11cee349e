// "driver script CAPACITY" obeys "push WORD...", "pop", "halfFull" and "front", the first word of a record there.
// "driver race CAPACITY PRODUCERS RECORDS" pushes from several threads, and prints each producer's intact records.
#include <cstdlib>
#include <iostream>
#include <sstream>
#include <string>
#include <thread>
#include <vector>

#include "core/signal/ring.h"

namespace {

using Record = std::vector<uint64_t>;

Record popRecord(profctl::Ring& ring, size_t capacity) {
  Record record(capacity);
  record.resize(ring.pop(record.data()));
  return record;
}

void obeyScript(profctl::Ring& ring, size_t capacity, const uint64_t& front) {
  std::cout << std::boolalpha;
  for (std::string line; std::getline(std::cin, line); std::cout << '\n') {
    if (line == "halfFull") {
      std::cout << ring.halfFull();
    } else if (line == "front") {
      std::cout << front;
    } else if (line == "pop") {
      for (const uint64_t word : popRecord(ring, capacity)) std::cout << word << ' ';
    } else {
      Record record;
      std::istringstream words(line.substr(5));
      for (uint64_t word = 0; words >> word;) record.push_back(word);
      std::cout << ring.push(record.data(), record.size());
    }
  }
}

Record recordOf(uint64_t producer, uint64_t sequence) {
  Record record(2 + sequence % 13, sequence * 31 + producer);
  record[0] = producer;
  return record;
}

void race(profctl::Ring& ring, size_t capacity, size_t producers, size_t records) {
  std::vector<std::thread> threads;
  threads.reserve(producers);
  for (size_t producer = 0; producer < producers; producer++) {
    threads.emplace_back([&ring, producer, records] {
      for (size_t sequence = 0; sequence < records; sequence++) {
        const Record record = recordOf(producer, sequence);
        while (!ring.push(record.data(), record.size())) std::this_thread::yield();
      }
    });
  }
  std::vector<size_t> intact(producers);
  for (size_t left = producers * records; left > 0;) {
    const Record record = popRecord(ring, capacity);
    if (record.empty()) {
      std::this_thread::yield();
      continue;
    }
    left--;
    if (record[0] < producers && record == recordOf(record[0], intact[record[0]])) intact[record[0]]++;
  }
  for (std::thread& thread : threads) thread.join();
  for (const size_t count : intact) std::cout << count << '\n';
}

}  // namespace

int main(int, char** argv) {
  std::vector<uint64_t> memory(atoi(argv[2]));
  profctl::Ring ring(memory.data(), memory.size());
  if (std::string_view(argv[1]) == "race") race(ring, memory.size(), atoi(argv[3]), atoi(argv[4]));
  else obeyScript(ring, memory.size(), memory[1]);
}
