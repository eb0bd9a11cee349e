#pragma once

#include <optional>
#include <string>
#include <vector>

#include "core/elf_file.h"

namespace profctl {

// The functions of one ELF file, by their addresses in the file. Names stay on disk until they are asked for.
class SymbolTable {
 public:
  // Gives the extent of the code that an indirect function, such as memcpy, resolves to on this processor.
  using IndirectResolver = std::function<std::pair<uint64_t, uint64_t>(uint64_t resolver)>;

  SymbolTable(ElfFile file, const IndirectResolver& resolveIndirect);

  // "" unless a symbol really covers `address`: a neighbour's name would mislead.
  std::string nameAt(uint64_t address) const;
  // The address and size of a data object, if its size is above half of `maxSize` and at most that.
  std::optional<std::pair<uint64_t, uint64_t>> findObject(const std::string& symbol, uint64_t maxSize) const;

 private:
  struct Symbol {
    uint64_t start;
    uint32_t size;
    uint32_t name;
  };

  ElfFile _file;
  Elf64_Shdr _table{};
  std::vector<Symbol> _symbols;
  std::vector<Elf64_Shdr> _stubSections;
};

}  // namespace profctl
