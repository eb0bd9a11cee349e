// Commands: "putUleb N" and "putSleb N" print hex; "uleb HEX" and "sleb HEX" print the value and the bytes left over.
#include <cstdio>
#include <iostream>
#include <string>

#include "core/leb128.h"
#include "core/signal/byte_reader.h"

namespace {

void encode(bool isSigned, const std::string& number) {
  std::string bytes;
  if (isSigned) profctl::putSleb(bytes, std::stoll(number));
  else profctl::putUleb(bytes, std::stoull(number));
  for (const char byte : bytes) printf("%02x", static_cast<uint8_t>(byte));
  puts("");
}

void decode(bool isSigned, const std::string& hex) {
  std::string bytes;
  for (size_t at = 0; at < hex.size(); at += 2) bytes += static_cast<char>(std::stoi(hex.substr(at, 2), nullptr, 16));
  profctl::ByteReader reader(bytes.data(), bytes.size());
  const std::string value = isSigned ? std::to_string(reader.sleb()) : std::to_string(reader.uleb());
  if (reader.failed()) puts("failed");
  else printf("%s %zu\n", value.c_str(), reader.remaining());
}

}  // namespace

int main() {
  for (std::string command, argument; std::cin >> command >> argument;) {
    if (command.starts_with("put")) encode(command == "putSleb", argument);
    else decode(command == "sleb", argument);
  }
}
