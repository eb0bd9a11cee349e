#pragma once

#include <atomic>

#include "core/signal/raw_sample.h"

namespace profctl::lua {

using Backtracer = void (*)(void* (*frameWriter)(int number, void* address));

// An embedder's own unwinder, or null.
extern std::atomic<Backtracer> customBacktracer;

// Replaces the sample's host frames with those of the custom backtracer, if there is one. `leaf` is where the signal
// landed.
void applyCustomBacktracer(uintptr_t leaf, RawSample& sample);

}  // namespace profctl::lua
