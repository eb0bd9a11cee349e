#pragma once

#include <map>
#include <string>
#include <string_view>

namespace profctl {

// A request or a reply: one line of "key=value" pairs joined by "&", percent-encoded like a URL's query.
using Message = std::map<std::string, std::string, std::less<>>;

Message parseMessage(std::string_view line);
std::string formatMessage(const Message& message);

inline std::string fieldOf(const Message& message, std::string_view key, std::string_view fallback = "") {
  const auto field = message.find(key);
  return std::string(field != message.end() ? field->second : fallback);
}

}  // namespace profctl
