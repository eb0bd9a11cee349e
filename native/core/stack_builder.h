#pragma once

#include <memory>
#include <set>
#include <unordered_map>
#include <vector>

#include "core/address_cache.h"
#include "core/address_map.h"
#include "core/guest.h"
#include "core/module_list.h"

namespace profctl {

// Collects the named frames of one sample, leaf first. It names host frames itself, and a guest adds the rest.
class StackBuilder {
 public:
  StackBuilder(StreamWriter& stream, const Guest& guest) : _stream(stream), _guest(guest) {}

  // With `earlier`, it is not known which of the two was loaded when a sample was taken.
  void useModules(const ModuleList& modules, const ModuleList* earlier = nullptr);
  const ModuleList& modules() const { return *_modules; }
  StreamWriter& stream() { return _stream; }

  void clear();
  void add(FrameRef frame) {
    _frames.push_back(frame);
    _passedGuestFrame |= frame.isGuest();
    _namelessLibcRun = 0;
  }
  // The rest of a stack, as finish() gave it before. Only where endsInGuestFrame() holds.
  void addRoot(std::span<const FrameRef> frames) { _frames.insert(_frames.end(), frames.begin(), frames.end()); }
  void addMarker(std::string_view name) { add(_stream.marker(name)); }
  void addHostFrame(uintptr_t address);
  bool hasSymbolAt(uintptr_t address) { return hostFrameAt(address).hasSymbol; }
  // Adds a word with one of the core's tags.
  void addWord(Word word);
  void setZone(uint32_t zone) { _zone = zone; }
  // Adds to one of the stream's totals.
  void count(const std::string& key, uint64_t amount) { _counts[key] += amount; }
  // Puts a warning in the stream, once.
  void warn(const std::string& text);

  // The state shown by the host frames between the leaf and the first guest frame.
  VmState hostState() const { return _hostState.value_or(_guest.hostState); }
  // From there on, a guest's frames are named the same whatever came before.
  bool endsInGuestFrame() const { return !_frames.empty() && _frames.back().isGuest(); }
  size_t size() const { return _frames.size(); }
  const char* threadName() const { return _threadName; }
  uint32_t zone() const { return _zone; }
  const std::map<std::string, uint64_t>& counts() const { return _counts; }
  const std::vector<FrameRef>& finish();

 private:
  struct HostFrame {
    FrameRef frame;
    const char* threadName = nullptr;
    std::optional<VmState> state = {};
    bool isNamelessLibc = false;
    bool isLibcStart = false;
    bool hasSymbol = false;
  };

  const HostFrame& hostFrameAt(uintptr_t address);
  HostFrame nameHostFrame(uintptr_t address);
  void forgetHostFrames();

  StreamWriter& _stream;
  const Guest& _guest;
  const ModuleList* _modules = nullptr;
  const ModuleList* _earlierModules = nullptr;
  // By the id of the frame, so that a function's many addresses share one.
  std::unordered_map<uint32_t, HostFrame> _hostFrames;
  AddressMap<const HostFrame*> _hostFramesByAddress;
  AddressCache<const HostFrame*> _recentHostFrames{10};
  uint64_t _hostFramesEpoch = 0;
  std::set<std::string> _warnings;
  std::map<std::string, uint64_t> _counts;

  std::vector<FrameRef> _frames;
  std::optional<VmState> _hostState;
  const char* _threadName = nullptr;
  uint32_t _zone = 0;
  bool _passedGuestFrame = false;
  size_t _namelessLibcRun = 0;
};

}  // namespace profctl
