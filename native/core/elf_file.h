#pragma once

#include <elf.h>

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "core/descriptor.h"

namespace profctl {

// Reads an ELF file piece by piece. Mapping it instead would add its tables to the target's resident memory, and
// would fault if the file were truncated. Nothing in the file is trusted.
class ElfFile {
 public:
  // `base` is where the ELF header lies in `file`.
  static std::optional<ElfFile> open(Descriptor file, uint64_t base = 0);

  const std::vector<Elf64_Shdr>& sections() const { return _sections; }
  const Elf64_Shdr* sectionOfType(uint32_t type) const;
  std::string sectionName(const Elf64_Shdr& section) const { return stringAt(_sectionNames, section.sh_name); }
  // The GNU build id in hex, or "".
  std::string buildId() const;

  void forEachSymbol(const Elf64_Shdr& table, const std::function<void(const Elf64_Sym&)>& visit) const;
  std::string stringAt(uint32_t section, uint32_t offset) const;

 private:
  ElfFile(Descriptor file, uint64_t base) : _file(std::move(file)), _base(base) {}
  bool read(uint64_t offset, void* out, size_t size) const;

  Descriptor _file;
  uint64_t _base;
  std::vector<Elf64_Shdr> _sections;
  uint32_t _sectionNames = 0;
};

// The GNU build id among ELF notes, in hex, or "".
std::string buildIdIn(const void* notes, size_t size);

}  // namespace profctl
