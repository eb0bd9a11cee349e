#include "core/stack_builder.h"

#include <cinttypes>
#include <cstdio>

namespace profctl {
namespace {

constexpr size_t kMaxCachedAddresses = 45'000;

std::string offsetName(const std::string& library, uint64_t offset) {
  char hex[24];
  snprintf(hex, sizeof hex, "+0x%" PRIx64 "]", offset);
  return "[" + library + hex;
}

}  // namespace

void StackBuilder::useModules(const ModuleList& modules, const ModuleList* earlier) {
  _earlierModules = earlier;
  _modules = &modules;
  forgetHostFrames();
}

void StackBuilder::forgetHostFrames() {
  _hostFramesByAddress.clear();
  _hostFrames.clear();
  _recentHostFrames.clear();
}

void StackBuilder::clear() {
  _frames.clear();
  _hostState.reset();
  _threadName = nullptr;
  _zone = 0;
  _passedGuestFrame = false;
  _namelessLibcRun = 0;
  if (std::exchange(_hostFramesEpoch, _stream.epoch()) != _stream.epoch() ||
      _hostFramesByAddress.size() > kMaxCachedAddresses) {
    forgetHostFrames();
  }
}

StackBuilder::HostFrame StackBuilder::nameHostFrame(uintptr_t address) {
  Module* module = _modules->moduleAt(address);
  Module* earlier = _earlierModules != nullptr ? _earlierModules->moduleAt(address) : nullptr;
  if (earlier != nullptr && earlier != module) module = module == nullptr ? earlier : nullptr;
  if (module == nullptr) return {_stream.marker("[unknown]")};
  const std::string function = module->functionAt(address);
  const std::string name = function.empty() ? offsetName(module->name(), module->functionOffset(address)) : function;
  return {_stream.frame({FrameKind::kHost, name, module->name()}),
          _guest.threadRunning(function),
          _guest.stateInside(function),
          function.empty() && module->isLibc(),
          function == "__libc_start_main",
          !function.empty()};
}

const StackBuilder::HostFrame& StackBuilder::hostFrameAt(uintptr_t address) {
  if (const auto* recent = _recentHostFrames.find(address)) return **recent;
  const HostFrame*& host = _hostFramesByAddress[address];
  if (host == nullptr) {
    const HostFrame named = nameHostFrame(address);
    host = &_hostFrames.emplace(named.frame.id, named).first->second;
  }
  _recentHostFrames.put(address, 0, host);
  return *host;
}

void StackBuilder::addHostFrame(uintptr_t address) {
  const HostFrame& host = hostFrameAt(address);
  if (!_passedGuestFrame && !_hostState) _hostState = host.state;
  if (host.threadName != nullptr) _threadName = host.threadName;

  // A stripped libc has no names for the glue that calls main or a thread's function. It would sit in every stack.
  if (host.isLibcStart && _namelessLibcRun < _frames.size()) _frames.resize(_frames.size() - _namelessLibcRun);
  _frames.push_back(host.frame);
  _namelessLibcRun = host.isNamelessLibc ? _namelessLibcRun + 1 : 0;
}

void StackBuilder::addWord(Word word) {
  if (tagOf(word) == kHostAddress) addHostFrame(valueOf(word));
  else addMarker(tagOf(word) == kTruncated ? "[truncated]" : "[unknown]");
}

void StackBuilder::warn(const std::string& text) {
  if (_warnings.insert(text).second) _stream.note(text);
}

const std::vector<FrameRef>& StackBuilder::finish() {
  if (_namelessLibcRun < _frames.size()) _frames.resize(_frames.size() - std::exchange(_namelessLibcRun, 0));
  return _frames;
}

}  // namespace profctl
