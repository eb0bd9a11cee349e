#pragma once

#include <unordered_map>

#include "core/stream_writer.h"
#include "luajit/source_names.h"

namespace profctl::lua {

// Turns places into the frames of one stream. A function keeps the first name that it is given.
class FrameNamer {
 public:
  FrameNamer();
  FrameNamer(const FrameNamer&) = delete;
  FrameNamer& operator=(const FrameNamer&) = delete;
  ~FrameNamer();

  // `place` refers to the catalog, which is kept for as long as any namer exists.
  FrameRef frameAt(StreamWriter& stream, uint64_t place, FrameKind kind, uint32_t trace = 0);
  FrameRef builtin(StreamWriter& stream, uint8_t id);

 private:
  struct Label {
    std::string name;
    std::string file;
    bool isBuiltin = false;
  };

  const Label& labelOf(uint32_t function, uint32_t calledAsEntry);
  template <typename Make>
  FrameRef remembered(StreamWriter& stream, uint64_t key, Make make);

  SourceNames _sources;
  std::unordered_map<uint64_t, Label> _labels;
  std::unordered_map<uint64_t, FrameRef> _frames;
  uint64_t _epoch = 0;
};

}  // namespace profctl::lua
