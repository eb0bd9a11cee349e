#include "luajit/api.h"

#include <dlfcn.h>

#include <initializer_list>
#include <mutex>

namespace profctl::lua {

// NOLINTNEXTLINE(bugprone-macro-parentheses): the arguments are types
#define PROFCTL_DEFINE(name, Result, parameters) Result(*name) parameters;
PROFCTL_LUA_FUNCTIONS(PROFCTL_DEFINE)

namespace {

Dl_info moduleOf(const void* address) {
  Dl_info module{};
  dladdr(address, &module);
  return module;
}

}  // namespace

void* findHostFunction(const void* caller, const char* name) {
  const void* self = moduleOf(reinterpret_cast<void*>(bindApi)).dli_fbase;
  // A plug-in may have a Lua that the rest of the program cannot see.
  const char* path = moduleOf(caller).dli_fname;
  void* module = path != nullptr ? dlopen(path, RTLD_LAZY | RTLD_NOLOAD) : nullptr;
  void* callersOwn = module != nullptr ? dlsym(module, name) : nullptr;
  if (module != nullptr) dlclose(module);
  for (void* function : {callersOwn, dlsym(RTLD_DEFAULT, name), dlsym(RTLD_NEXT, name)}) {
    if (function != nullptr && moduleOf(function).dli_fbase != self) return function;
  }
  return nullptr;
}

bool bindApi(const void* caller) {
  static std::mutex mutex;
  static const void* boundModule = nullptr;
  const std::lock_guard lock(mutex);
  const void* module = moduleOf(findHostFunction(caller, "lua_pcall")).dli_fbase;
  if (boundModule != nullptr) return module == boundModule;
  if (module == nullptr || moduleOf(findHostFunction(caller, "luaJIT_profile_start")).dli_fbase != module) return false;

  bool complete = true;
#define PROFCTL_BIND(name, Result, parameters)                              \
  name = reinterpret_cast<decltype(name)>(findHostFunction(caller, #name)); \
  complete &= (name) != nullptr;
  PROFCTL_LUA_FUNCTIONS(PROFCTL_BIND)
  if (complete) boundModule = module;
  return complete;
}

}  // namespace profctl::lua
