#pragma once

#include <cstdint>
#include <string_view>

namespace profctl {

enum class FrameKind : uint8_t {
  kHost,
  kBuiltin,
  kInterpreted,
  kBaseline,
  kOptimized,
  kInlined,
  kRegExp,
  kWasm,
  kMarker,
};

// Both count from 1, and 0 is unknown.
struct SourcePlace {
  uint32_t line = 0;
  uint32_t column = 0;

  bool operator==(const SourcePlace&) const = default;
};

struct Frame {
  FrameKind kind;
  std::string_view name;
  std::string_view file = {};
  SourcePlace definition = {};
  SourcePlace running = {};
  uint32_t trace = 0;
};

// A frame that the stream has defined. It is good until the stream's epoch changes.
struct FrameRef {
  uint32_t id;
  FrameKind kind;

  bool isHost() const { return kind == FrameKind::kHost || kind == FrameKind::kBuiltin; }
  bool isGuest() const { return !isHost() && kind != FrameKind::kMarker; }
};

}  // namespace profctl
