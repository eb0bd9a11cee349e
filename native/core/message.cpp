#include "core/message.h"

#include <charconv>

namespace profctl {
namespace {

std::string decode(std::string_view text) {
  std::string plain;
  for (size_t at = 0; at < text.size(); at++) {
    unsigned byte = 0;
    const char* digits = text.data() + at + 1;
    if (text[at] == '%' && at + 2 < text.size() && std::from_chars(digits, digits + 2, byte, 16).ptr == digits + 2) {
      plain.push_back(static_cast<char>(byte));
      at += 2;
    } else {
      plain.push_back(text[at] == '+' ? ' ' : text[at]);
    }
  }
  return plain;
}

void encode(std::string_view plain, std::string& text) {
  constexpr std::string_view kDigits = "0123456789ABCDEF";
  for (const char each : plain) {
    const auto byte = static_cast<unsigned char>(each);
    if (byte > ' ' && byte < 0x7f && std::string_view("%&+=").find(each) == std::string_view::npos)
      text.push_back(each);
    else text += {'%', kDigits[byte >> 4], kDigits[byte & 15]};
  }
}

}  // namespace

Message parseMessage(std::string_view line) {
  Message message;
  while (!line.empty()) {
    const std::string_view pair = line.substr(0, line.find('&'));
    line.remove_prefix(std::min(pair.size() + 1, line.size()));
    const size_t equals = pair.find('=');
    if (equals != std::string_view::npos) message[decode(pair.substr(0, equals))] = decode(pair.substr(equals + 1));
  }
  return message;
}

std::string formatMessage(const Message& message) {
  std::string line;
  for (const auto& [key, value] : message) {
    if (!line.empty()) line.push_back('&');
    encode(key, line);
    line.push_back('=');
    encode(value, line);
  }
  return line;
}

}  // namespace profctl
