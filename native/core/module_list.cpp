#include "core/module_list.h"

#include <algorithm>

namespace profctl {
namespace {

// Stops when `visit` returns true.
template <typename Visit>
void forEachLoaded(Visit visit) {
  const std::lock_guard lock(loaderMutex());
  dl_iterate_phdr([](dl_phdr_info* info, size_t, void* data) -> int { return (*static_cast<Visit*>(data))(*info); },
                  &visit);
}

uint64_t changesOf(const dl_phdr_info& info) { return info.dlpi_adds + info.dlpi_subs; }

}  // namespace

std::mutex& loaderMutex() {
  static std::mutex mutex;
  return mutex;
}

ModuleList::ModuleList(const ModuleList* previous) {
  forEachLoaded([&](const dl_phdr_info& info) {
    _loaderChanges = changesOf(info);
    add(info, previous);
    return false;
  });
  std::erase_if(_modules, [](const auto& module) { return module->code().end == 0; });
  std::sort(_modules.begin(), _modules.end(),
            [](const auto& a, const auto& b) { return a->code().start < b->code().start; });
  for (const auto& module : _modules) _ranges.push_back(module->code());
  _unwindIndex = std::make_unique<UnwindIndex>(_ranges.data(), _ranges.size());
}

void ModuleList::add(const dl_phdr_info& info, const ModuleList* previous) {
  if (previous != nullptr) {
    for (const auto& module : previous->_modules) {
      if (!module->isSameAs(info)) continue;
      _modules.push_back(module);
      return;
    }
  }
  _modules.push_back(std::make_shared<Module>(info, _modules.empty()));
}

bool ModuleList::isOutdated() const {
  bool outdated = false;
  forEachLoaded([&](const dl_phdr_info& info) {
    outdated = changesOf(info) != _loaderChanges;
    return true;
  });
  return outdated;
}

Module* ModuleList::moduleAt(uintptr_t address) const {
  const auto found = std::partition_point(_ranges.begin(), _ranges.end(),
                                          [&](const CodeRange& range) { return range.end <= address; });
  return found != _ranges.end() && found->start <= address ? _modules[found - _ranges.begin()].get() : nullptr;
}

}  // namespace profctl
