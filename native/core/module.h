#pragma once

#include <link.h>

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "core/signal/unwind_index.h"
#include "core/symbol_table.h"

namespace profctl {

// The executable, a shared library or the vDSO, as loaded.
class Module {
 public:
  // Call inside dl_iterate_phdr, which keeps the module from being unloaded meanwhile.
  Module(const dl_phdr_info& info, bool isExecutable);

  bool isSameAs(const dl_phdr_info& info) const;
  const CodeRange& code() const { return _code; }
  // The file's name without its folder.
  const std::string& name() const { return _name; }
  bool isLibc() const { return _name.starts_with("libc.so") || _name.starts_with("libc-"); }

  // "" if no symbol covers `address`.
  std::string functionAt(uintptr_t address);
  // Where the function around `address` starts in the file, so that its samples add up even without a name.
  uint64_t functionOffset(uintptr_t address) const;
  // The bytes of a data object; see SymbolTable::findObject.
  std::string readObject(const std::string& symbol, uint64_t maxSize);

 private:
  void keepUnwindData(const dl_phdr_info& info, uintptr_t header, bool canBeUnloaded);
  SymbolTable* symbols();
  std::optional<ElfFile> openSymbolFile() const;
  std::optional<ElfFile> openIfSameBuild(const std::string& path) const;

  uintptr_t _bias;
  std::string _loaderName;
  std::string _path;
  std::string _name;
  std::string _buildId;
  CodeRange _code{};
  std::vector<uint8_t> _unwindData;
  bool _triedSymbols = false;
  std::optional<SymbolTable> _symbols;
};

}  // namespace profctl
