// A libFuzzer target for what the agent parses inside a target. FUZZ_PARSER chooses elf, eh_frame or message.
#include <sys/mman.h>

#include <cstdlib>
#include <cstring>

#include "core/options.h"
#include "core/signal/unwind_rule.h"
#include "core/symbol_table.h"

namespace profctl {

// The real one needs the whole stream writer.
uint64_t randomId() { return 1; }

namespace {

void readElf(std::string_view bytes) {
  Descriptor file(memfd_create("fuzz", 0));
  if (write(file.get(), bytes.data(), bytes.size()) != static_cast<ssize_t>(bytes.size())) abort();
  buildIdIn(bytes.data(), bytes.size());
  std::optional<ElfFile> elf = ElfFile::open(std::move(file));
  if (!elf) return;
  elf->buildId();
  std::vector<uint64_t> addresses;
  if (const Elf64_Shdr* table = elf->sectionOfType(SHT_SYMTAB)) {
    elf->forEachSymbol(*table, [&](const Elf64_Sym& symbol) { addresses.push_back(symbol.st_value); });
  }
  const SymbolTable symbols(std::move(*elf), nullptr);
  addresses.resize(16);
  for (const uint64_t address : addresses) symbols.nameAt(address);
  symbols.findObject("table", 64);
}

// The input is .eh_frame_hdr followed by .eh_frame, and the code lies before them.
void readUnwindRules(std::string_view bytes) {
  constexpr uintptr_t kAddress = 0x10000;
  const EhFrame frame = {reinterpret_cast<const uint8_t*>(bytes.data()), bytes.size(), kAddress, kAddress};
  findEntries(frame);
  for (uintptr_t pc = kAddress - 0x1000; pc < kAddress; pc += 37) computeRule(frame, pc);
}

void readMessage(std::string_view line) {
  const Message message = parseMessage(line);
  if (parseMessage(formatMessage(message)) != message) abort();
  Options options;
  if (parseOptions(message, options)) return;
  // What a child is told must be as valid as what its parent was.
  if (parseOptions(formatOptions(options), options)) abort();
}

}  // namespace
}  // namespace profctl

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  static const char* const parser = getenv("FUZZ_PARSER");
  const std::string_view bytes(reinterpret_cast<const char*>(data), size);
  if (parser == nullptr) abort();
  if (strcmp(parser, "elf") == 0) profctl::readElf(bytes);
  else if (strcmp(parser, "eh_frame") == 0) profctl::readUnwindRules(bytes);
  else profctl::readMessage(bytes);
  return 0;
}
