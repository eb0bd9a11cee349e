#pragma once

#include <unordered_set>

#include "v8/builtin_range.h"
#include "v8/code_log.h"
#include "v8/code_map.h"

namespace profctl::js {

// Finds the code that lay at an address when a sample was taken.
class CodeLocator {
 public:
  CodeLocator(std::shared_ptr<CodeLog> log, BuiltinRange builtins) : _log(std::move(log)), _builtins(builtins) {}

  // Empties the log without applying anything, so that it does not overflow.
  void takeEvents();
  // Applies the events that came before a sample with this version.
  void advanceTo(uint32_t version);
  void tidy();

  PlacedCode find(uintptr_t address);
  // For an address that is known to be running, but that `find` does not know.
  PlacedCode discover(uintptr_t address);

  bool isBuiltin(uintptr_t address) const { return _builtins.contains(address); }
  uint64_t erasures() const { return _map.erasures(); }
  bool lostEvents() const { return _lostEvents; }
  bool sawLayoutMismatch() const { return _log->sawLayoutMismatch(); }
  bool hasPublicEvents() const { return _log->hasPublicEvents(); }

 private:
  void apply(CodeEvent& event);
  bool takeLateWasm(uintptr_t address);
  bool addUnannounced(uintptr_t address);

  std::shared_ptr<CodeLog> _log;
  BuiltinRange _builtins;
  bool _sawCode = false;
  std::deque<CodeEvent> _waiting;
  uint32_t _version = 0;
  bool _lostEvents = false;
  CodeMap _map;
  std::unordered_set<uintptr_t> _searchedInVain;
};

}  // namespace profctl::js
