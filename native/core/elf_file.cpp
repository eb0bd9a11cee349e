#include "core/elf_file.h"

#include <algorithm>
#include <cstring>

#include "core/signal/byte_reader.h"

namespace profctl {
namespace {

constexpr size_t kLongestName = 4096;
constexpr size_t kSymbolsPerRead = 2048;

uint64_t padded(uint32_t size) { return (uint64_t{size} + 3) & ~uint64_t{3}; }

}  // namespace

std::string buildIdIn(const void* notes, size_t size) {
  for (ByteReader reader(notes, size); !reader.done();) {
    const auto note = reader.fixed<Elf64_Nhdr>();
    const bool isGnu = reader.take(padded(note.n_namesz)).fixed<uint32_t>() == 0x00554e47;
    ByteReader content = reader.take(padded(note.n_descsz)).take(note.n_descsz);
    if (!isGnu || note.n_type != NT_GNU_BUILD_ID) continue;
    std::string hex;
    while (!content.done()) {
      const uint8_t byte = content.byte();
      hex += {"0123456789abcdef"[byte >> 4], "0123456789abcdef"[byte & 15]};
    }
    return hex;
  }
  return "";
}

std::optional<ElfFile> ElfFile::open(Descriptor file, uint64_t base) {
  ElfFile elf(std::move(file), base);
  Elf64_Ehdr header{};
  if (!elf.read(0, &header, sizeof header) || memcmp(header.e_ident, ELFMAG, SELFMAG) != 0 ||
      header.e_ident[EI_CLASS] != ELFCLASS64 || header.e_shentsize != sizeof(Elf64_Shdr)) {
    return {};
  }
  elf._sections.resize(header.e_shnum);
  elf._sectionNames = header.e_shstrndx;
  if (!elf.read(header.e_shoff, elf._sections.data(), elf._sections.size() * sizeof(Elf64_Shdr))) return {};
  return elf;
}

bool ElfFile::read(uint64_t offset, void* out, size_t size) const {
  return pread(_file.get(), out, size, static_cast<off_t>(_base + offset)) == static_cast<ssize_t>(size);
}

const Elf64_Shdr* ElfFile::sectionOfType(uint32_t type) const {
  const auto found =
      std::find_if(_sections.begin(), _sections.end(), [&](const Elf64_Shdr& each) { return each.sh_type == type; });
  return found == _sections.end() ? nullptr : &*found;
}

std::string ElfFile::buildId() const {
  for (const Elf64_Shdr& section : _sections) {
    char notes[256];
    const size_t size = std::min<size_t>(section.sh_size, sizeof notes);
    if (section.sh_type != SHT_NOTE || !read(section.sh_offset, notes, size)) continue;
    if (std::string id = buildIdIn(notes, size); !id.empty()) return id;
  }
  return "";
}

void ElfFile::forEachSymbol(const Elf64_Shdr& table, const std::function<void(const Elf64_Sym&)>& visit) const {
  const uint64_t count = table.sh_size / sizeof(Elf64_Sym);
  std::vector<Elf64_Sym> block;
  for (uint64_t first = 0; first < count; first += block.size()) {
    block.resize(std::min<uint64_t>(kSymbolsPerRead, count - first));
    if (!read(table.sh_offset + first * sizeof(Elf64_Sym), block.data(), block.size() * sizeof(Elf64_Sym))) return;
    for (const Elf64_Sym& symbol : block) {
      if (symbol.st_shndx != SHN_UNDEF) visit(symbol);
    }
  }
}

std::string ElfFile::stringAt(uint32_t section, uint32_t offset) const {
  if (section >= _sections.size() || offset >= _sections[section].sh_size) return "";
  char text[kLongestName];
  const size_t size = std::min<uint64_t>(sizeof text, _sections[section].sh_size - offset);
  if (!read(_sections[section].sh_offset + offset, text, size)) return "";
  return {text, strnlen(text, size)};
}

}  // namespace profctl
