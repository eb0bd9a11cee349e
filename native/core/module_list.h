#pragma once

#include <memory>
#include <mutex>
#include <vector>

#include "core/module.h"

namespace profctl {

// Held while the loader's list is read. A child that is forked meanwhile would find that list locked for good.
std::mutex& loaderMutex();

// The modules that were loaded at one moment, with their unwind index.
class ModuleList {
 public:
  // Modules that `previous` knows keep their symbols.
  explicit ModuleList(const ModuleList* previous);

  // Whether a library has been loaded or unloaded since.
  bool isOutdated() const;
  Module* moduleAt(uintptr_t address) const;
  const UnwindIndex& unwindIndex() const { return *_unwindIndex; }

 private:
  void add(const dl_phdr_info& info, const ModuleList* previous);

  uint64_t _loaderChanges = 0;
  std::vector<std::shared_ptr<Module>> _modules;
  std::vector<CodeRange> _ranges;
  std::unique_ptr<UnwindIndex> _unwindIndex;
};

}  // namespace profctl
