#include "core/symbol_table.h"

#include <algorithm>
#include <tuple>

#include "core/demangle.h"

namespace profctl {
namespace {

constexpr int kMaxAliasesCompared = 8;
constexpr uint64_t kMaxReservedSymbols = 1 << 20;
constexpr uint64_t kLongestUnsizedFunction = 256;

// Of several names for one function, people know the plainest: write, not __GI___libc_write.
bool isPlainer(const std::string& name, const std::string& other) {
  return other.empty() ||
         std::tuple(name.find_first_not_of('_'), name.size()) < std::tuple(other.find_first_not_of('_'), other.size());
}

}  // namespace

SymbolTable::SymbolTable(ElfFile file, const IndirectResolver& resolveIndirect) : _file(std::move(file)) {
  for (const Elf64_Shdr& section : _file.sections()) {
    if ((section.sh_flags & SHF_EXECINSTR) != 0 && _file.sectionName(section).starts_with(".plt"))
      _stubSections.push_back(section);
  }
  const Elf64_Shdr* table = _file.sectionOfType(SHT_SYMTAB);
  if (table == nullptr) table = _file.sectionOfType(SHT_DYNSYM);
  if (table == nullptr) return;
  _table = *table;
  // Growing would leave as much again in freed blocks. A damaged file may claim any size.
  _symbols.reserve(std::min<uint64_t>(_table.sh_size / sizeof(Elf64_Sym), kMaxReservedSymbols));

  _file.forEachSymbol(_table, [&](const Elf64_Sym& symbol) {
    std::pair<uint64_t, uint64_t> extent;
    if (ELF64_ST_TYPE(symbol.st_info) == STT_FUNC) extent = {symbol.st_value, symbol.st_size};
    if (ELF64_ST_TYPE(symbol.st_info) == STT_GNU_IFUNC && resolveIndirect) extent = resolveIndirect(symbol.st_value);
    // Hand-written assembly may give no size. Only a full table shows where the next function starts.
    if (extent.second != 0 || (extent.first != 0 && _table.sh_type == SHT_SYMTAB))
      _symbols.push_back({extent.first, static_cast<uint32_t>(extent.second), symbol.st_name});
  });
  std::sort(_symbols.begin(), _symbols.end(), [](const Symbol& a, const Symbol& b) { return a.start < b.start; });
  for (size_t i = 0; i + 1 < _symbols.size(); i++) {
    const uint64_t gap = _symbols[i + 1].start - _symbols[i].start;
    if (_symbols[i].size == 0 && gap <= kLongestUnsizedFunction) _symbols[i].size = static_cast<uint32_t>(gap);
  }
}

std::string SymbolTable::nameAt(uint64_t address) const {
  auto next = std::partition_point(_symbols.begin(), _symbols.end(),
                                   [&](const Symbol& symbol) { return symbol.start <= address; });
  std::string best;
  for (int compared = 0; next != _symbols.begin() && compared < kMaxAliasesCompared; compared++) {
    const Symbol& symbol = *--next;
    if (address - symbol.start >= symbol.size) continue;
    std::string name = functionName(_file.stringAt(_table.sh_link, symbol.name));
    if (!name.empty() && isPlainer(name, best)) best = std::move(name);
  }
  const auto covers = [&](const Elf64_Shdr& section) { return address - section.sh_addr < section.sh_size; };
  return best.empty() && std::ranges::any_of(_stubSections, covers) ? "PLT stub" : best;
}

std::optional<std::pair<uint64_t, uint64_t>> SymbolTable::findObject(const std::string& symbol,
                                                                     uint64_t maxSize) const {
  std::optional<std::pair<uint64_t, uint64_t>> found;
  _file.forEachSymbol(_table, [&](const Elf64_Sym& each) {
    // The size spares reading most names.
    const bool plausible =
        ELF64_ST_TYPE(each.st_info) == STT_OBJECT && each.st_size <= maxSize && each.st_size > maxSize / 2;
    if (!found && plausible && _file.stringAt(_table.sh_link, each.st_name) == symbol)
      found = {each.st_value, each.st_size};
  });
  return found;
}

}  // namespace profctl
