#pragma once

#include <v8-array-buffer.h>

#include <mutex>
#include <string>
#include <vector>

#include "core/stack_builder.h"

namespace profctl::js {

// One thread's zones. JavaScript numbers them, and keeps the current number and its count of overflows in two cells.
class ZoneNames {
 public:
  static constexpr size_t kCells = 2;

  struct Zone {
    uint32_t parent = 0;
    std::string name;
  };

  void useCells(std::shared_ptr<v8::BackingStore> cells);
  void define(uint32_t id, uint32_t parent, std::string name);
  Zone find(uint32_t id);
  uint32_t overflows();

 private:
  std::mutex _mutex;
  std::vector<Zone> _zones;
  std::shared_ptr<v8::BackingStore> _cells;
  uint32_t _overflows = 0;
};

// Defines a thread's zones in one recording's stream, as samples need them.
class ZoneWriter {
 public:
  explicit ZoneWriter(ZoneNames& names) : _names(names), _countedOverflows(names.overflows()) {}

  uint32_t inStream(uint32_t id, StreamWriter& stream);
  void countOverflow(StackBuilder& stack);

 private:
  ZoneNames& _names;
  uint32_t _countedOverflows;
  uint64_t _epoch = 0;
  std::unordered_map<uint32_t, uint32_t> _streamIds;
};

}  // namespace profctl::js
