#include "core/module.h"

#include <sys/auxv.h>

#include <algorithm>
#include <climits>
#include <span>

#include "core/process_memory.h"

namespace profctl {
namespace {

std::span<const Elf64_Phdr> segmentsOf(const dl_phdr_info& info) { return {info.dlpi_phdr, info.dlpi_phnum}; }

std::string buildIdOf(const dl_phdr_info& info) {
  for (const Elf64_Phdr& segment : segmentsOf(info)) {
    if (segment.p_type != PT_NOTE) continue;
    std::string id = buildIdIn(reinterpret_cast<const void*>(info.dlpi_addr + segment.p_vaddr), segment.p_filesz);
    if (!id.empty()) return id;
  }
  return "";
}

std::string linkTarget(const char* link) {
  char target[PATH_MAX];
  const ssize_t size = readlink(link, target, sizeof target);
  return {target, static_cast<size_t>(std::max<ssize_t>(size, 0))};
}

}  // namespace

Module::Module(const dl_phdr_info& info, bool isExecutable)
    : _bias(info.dlpi_addr),
      _loaderName(info.dlpi_name),
      // This link still opens the running executable after an upgrade has replaced it.
      _path(isExecutable ? "/proc/self/exe" : _loaderName),
      _buildId(buildIdOf(info)) {
  const std::string fullName = isExecutable ? linkTarget(_path.c_str()) : _path;
  _name = fullName.substr(fullName.rfind('/') + 1);

  _code.start = UINTPTR_MAX;
  for (const Elf64_Phdr& segment : segmentsOf(info)) {
    if (segment.p_type == PT_GNU_EH_FRAME) keepUnwindData(info, _bias + segment.p_vaddr, !isExecutable);
    if (segment.p_type != PT_LOAD || (segment.p_flags & PF_X) == 0) continue;
    _code.start = std::min(_code.start, _bias + segment.p_vaddr);
    _code.end = std::max(_code.end, _bias + segment.p_vaddr + segment.p_memsz);
  }
}

bool Module::isSameAs(const dl_phdr_info& info) const {
  return _bias == info.dlpi_addr && _loaderName == info.dlpi_name && _buildId == buildIdOf(info);
}

void Module::keepUnwindData(const dl_phdr_info& info, uintptr_t header, bool canBeUnloaded) {
  for (const Elf64_Phdr& segment : segmentsOf(info)) {
    const uintptr_t start = _bias + segment.p_vaddr;
    if (segment.p_type != PT_LOAD || header - start >= segment.p_filesz) continue;
    EhFrame& frame = _code.ehFrame;
    frame = {reinterpret_cast<const uint8_t*>(start), segment.p_filesz, start, header};
    if (!canBeUnloaded) return;

    // The handler may still hold this module's rules after a dlclose, so it reads a copy.
    const uintptr_t first = std::clamp(findEntries(frame), start, header);
    _unwindData.assign(frame.bytes + (first - start), frame.bytes + frame.size);
    frame = {_unwindData.data(), _unwindData.size(), first, header};
    return;
  }
}

std::optional<ElfFile> Module::openIfSameBuild(const std::string& path) const {
  std::optional<ElfFile> file = ElfFile::open(openForReading(path));
  if (file && file->buildId() != _buildId) return {};
  return file;
}

std::optional<ElfFile> Module::openSymbolFile() const {
  if (const uintptr_t vdso = getauxval(AT_SYSINFO_EHDR); vdso != 0 && vdso == _code.start) {
    return ElfFile::open(openForReading("/proc/self/mem"), vdso);
  }
  std::optional<ElfFile> file = openIfSameBuild(_path);
  if (!file) {
    // The loader's name may be relative to a folder that the program has left.
    for (const Mapping& mapping : readMappings()) {
      if (_code.start >= mapping.start && _code.start < mapping.end) file = openIfSameBuild(mapping.path);
    }
  }
  if ((file && file->sectionOfType(SHT_SYMTAB) != nullptr) || _buildId.size() < 4) return file;
  std::optional<ElfFile> debugFile =
      openIfSameBuild("/usr/lib/debug/.build-id/" + _buildId.substr(0, 2) + "/" + _buildId.substr(2) + ".debug");
  return debugFile ? std::move(debugFile) : std::move(file);
}

SymbolTable* Module::symbols() {
  if (!std::exchange(_triedSymbols, true)) {
    const SymbolTable::IndirectResolver resolveIndirect = [&](uint64_t resolver) -> std::pair<uint64_t, uint64_t> {
      FunctionEntry function;
      if (!findFunction(_code.ehFrame, reinterpret_cast<uintptr_t (*)()>(_bias + resolver)(), function)) return {};
      return {function.start - _bias, function.end - function.start};
    };
    // Only the C library's resolvers are called: they are pure and never unloaded, and the build id vouches for them.
    const bool mayResolve = (isLibc() || _name.starts_with("libm.so")) && !_buildId.empty();
    if (std::optional<ElfFile> file = openSymbolFile()) {
      _symbols.emplace(std::move(*file), mayResolve ? resolveIndirect : nullptr);
    }
  }
  return _symbols ? &*_symbols : nullptr;
}

std::string Module::functionAt(uintptr_t address) {
  const SymbolTable* table = symbols();
  return table != nullptr ? table->nameAt(address - _bias) : "";
}

uint64_t Module::functionOffset(uintptr_t address) const {
  FunctionEntry function;
  return (findFunction(_code.ehFrame, address, function) ? function.start : address) - _bias;
}

std::string Module::readObject(const std::string& symbol, uint64_t maxSize) {
  const SymbolTable* table = symbols();
  const auto extent = table != nullptr ? table->findObject(symbol, maxSize) : std::nullopt;
  if (!extent) return "";
  std::string bytes(extent->second, '\0');
  return readOwnMemory(_bias + extent->first, bytes.data(), bytes.size()) ? bytes : "";
}

}  // namespace profctl
