#pragma once

#include "core/signal/raw_sample.h"

namespace profctl::lua {

enum LuaWordTag : uint8_t {
  // These three hold a place: an entry of the catalog, and the running line.
  kInterpreted = kFirstGuestTag,
  kCompiled,
  kInlined,
  kTraceNumber,   // comes before the frames of that trace
  kBuiltin,       // a fast function's id
  kHostFunction,  // an entry of the catalog, whose detail is the C function's address
  kUnwalkable,    // Lua frames are missing here
  kLeftVm,        // ends the frames of one entry to the interpreter
  kZone,          // an entry of the catalog; these come first, outermost first
};

constexpr uint64_t makePlace(uint32_t function, uint32_t line) { return uint64_t{function} << 32 | line; }
constexpr uint32_t functionOfPlace(uint64_t place) { return valueOf(place) >> 32; }
constexpr uint32_t lineOfPlace(uint64_t place) { return static_cast<uint32_t>(place); }

// In the order of Tarantool's counters. From kGc to kAsm it is also the order of the VM's own states.
enum State : uint8_t {
  kInterp,
  kLuaFunction,
  kFastFunction,
  kCFunction,
  kGc,
  kExit,
  kRecord,
  kOpt,
  kAsm,
  kTrace,
  kHost
};

}  // namespace profctl::lua
