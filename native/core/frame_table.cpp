#include "core/frame_table.h"

#include <initializer_list>

namespace profctl {

uint32_t& FrameTable::slotOf(const Row& row) {
  uint64_t hash = static_cast<uint8_t>(row.kind);
  for (const uint32_t field : {row.name, row.file, row.definition.line, row.definition.column, row.running.line,
                               row.running.column, row.trace}) {
    hash = (hash + field) * 0x9e3779b97f4a7c15;
  }
  for (size_t at = hash >> 40;; at++) {
    uint32_t& id = _slots[at & (_slots.size() - 1)];
    if (id == 0 || (*this)[id] == row) return id;
  }
}

uint32_t FrameTable::add(const Row& row) {
  if (2 * _rows.size() >= _slots.size()) {
    _slots.assign(_slots.empty() ? 1024 : 2 * _slots.size(), 0);
    for (uint32_t id = 1; id <= _rows.size(); id++) slotOf((*this)[id]) = id;
  }
  uint32_t& id = slotOf(row);
  if (id == 0) {
    _rows.push_back(row);
    id = static_cast<uint32_t>(_rows.size());
  }
  return id;
}

}  // namespace profctl
