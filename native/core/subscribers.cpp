#include "core/subscribers.h"

#include <poll.h>
#include <sys/socket.h>

#include <algorithm>

#include "core/signal/time.h"

namespace profctl {
namespace {

constexpr size_t kMaxSubscribers = 8;
constexpr size_t kLongestBacklog = 2 << 20;
// Only the endings of recording after recording take a backlog this far.
constexpr size_t kHopelessBacklog = 16 << 20;
constexpr size_t kLongestOpening = 1 << 20;
constexpr int64_t kOpeningTime = 5 * kSecond;

bool hasHungUp(const Descriptor& socket) {
  pollfd state = {socket.get(), 0, 0};
  return poll(&state, 1, 0) > 0;
}

void append(std::string& bytes, const std::vector<std::string>& chunks) {
  for (const std::string& chunk : chunks) bytes += chunk;
}

}  // namespace

size_t Subscribers::count() {
  const std::lock_guard lock(_mutex);
  return _subscribers.size();
}

bool Subscribers::full() {
  tidy();
  return count() >= kMaxSubscribers;
}

void Subscribers::add(Descriptor socket, std::string greeting) {
  const std::lock_guard lock(_mutex);
  _subscribers.push_back({std::move(socket), std::move(greeting), {}});
  // A later one may be the same collector again, which would count them twice.
  for (const auto& [producer, opening] : std::exchange(_openings, {})) {
    _subscribers.back().backlog += opening.chunks;
    _subscribers.back().joined.insert(producer);
  }
  sendBacklogs();
}

void Subscribers::clear() {
  const std::lock_guard lock(_mutex);
  _subscribers.clear();
}

void Subscribers::wakeWith(std::function<void()> wake) {
  const std::lock_guard lock(_mutex);
  _wake = std::move(wake);
}

std::vector<int> Subscribers::tidy() {
  const std::lock_guard lock(_mutex);
  return sendBacklogs();
}

void Subscribers::begin(uint32_t producer) {
  const std::lock_guard lock(_mutex);
  if (_subscribers.empty()) _openings[producer] = {monotonicNow() + kOpeningTime, ""};
}

bool Subscribers::awaitReset(uint32_t producer) {
  const std::lock_guard lock(_mutex);
  return std::ranges::any_of(_subscribers, [&](const Subscriber& subscriber) {
    return subscriber.backlog.empty() && !subscriber.joined.contains(producer);
  });
}

void Subscribers::send(uint32_t producer, const std::vector<std::string>& chunks, bool restarts) {
  const std::lock_guard lock(_mutex);
  if (const auto kept = _openings.find(producer); kept != _openings.end()) {
    append(kept->second.chunks, chunks);
    if (kept->second.chunks.size() > kLongestOpening || monotonicNow() > kept->second.keptUntil) _openings.erase(kept);
  }
  for (Subscriber& subscriber : _subscribers) {
    if (subscriber.backlog.size() > kLongestBacklog) subscriber.joined.erase(producer);
    else if (restarts) subscriber.joined.insert(producer);
    if (subscriber.joined.contains(producer)) append(subscriber.backlog, chunks);
  }
  if (!sendBacklogs().empty() && _wake) _wake();
}

void Subscribers::end(uint32_t producer, const std::function<std::vector<std::string>()>& makeEnding) {
  const std::lock_guard lock(_mutex);
  _openings.erase(producer);
  std::vector<std::string> ending;
  for (Subscriber& subscriber : _subscribers) {
    if (subscriber.joined.erase(producer) != 0) continue;
    if (ending.empty()) ending = makeEnding();
    append(subscriber.backlog, ending);
  }
  std::erase_if(_subscribers,
                [](const Subscriber& subscriber) { return subscriber.backlog.size() > kHopelessBacklog; });
  if (!sendBacklogs().empty() && _wake) _wake();
}

std::vector<int> Subscribers::sendBacklogs() {
  std::erase_if(_subscribers, [](const Subscriber& subscriber) { return hasHungUp(subscriber.socket); });
  std::vector<int> behind;
  for (auto& [socket, backlog, joined] : _subscribers) {
    if (backlog.empty()) continue;
    const ssize_t sent = ::send(socket.get(), backlog.data(), backlog.size(), MSG_NOSIGNAL | MSG_DONTWAIT);
    if (sent > 0) backlog.erase(0, sent);
    // One that has only shut its reading side is not seen to hang up.
    if (sent < 0 && errno != EAGAIN) socket = Descriptor();
    else if (!backlog.empty()) behind.push_back(socket.get());
  }
  std::erase_if(_subscribers, [](const Subscriber& subscriber) { return !subscriber.socket; });
  return behind;
}

}  // namespace profctl
