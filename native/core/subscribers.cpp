#include "core/subscribers.h"

#include <poll.h>
#include <sys/socket.h>

#include <algorithm>

namespace profctl {
namespace {

constexpr size_t kMaxSubscribers = 8;
constexpr size_t kLongestBacklog = 2 << 20;

bool hasHungUp(const Descriptor& socket) {
  pollfd state = {socket.get(), 0, 0};
  return poll(&state, 1, 0) > 0;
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
  sendBacklogs();
}

bool Subscribers::awaitReset(uint32_t producer) {
  const std::lock_guard lock(_mutex);
  return std::ranges::any_of(_subscribers, [&](const Subscriber& subscriber) {
    return subscriber.backlog.empty() && !subscriber.joined.contains(producer);
  });
}

void Subscribers::send(uint32_t producer, const std::vector<std::string>& chunks, bool restarts) {
  const std::lock_guard lock(_mutex);
  for (Subscriber& subscriber : _subscribers) {
    if (subscriber.backlog.size() > kLongestBacklog) subscriber.joined.erase(producer);
    else if (restarts) subscriber.joined.insert(producer);
    if (!subscriber.joined.contains(producer)) continue;
    for (const std::string& chunk : chunks) subscriber.backlog += chunk;
  }
  sendBacklogs();
}

void Subscribers::forget(uint32_t producer) {
  const std::lock_guard lock(_mutex);
  for (Subscriber& subscriber : _subscribers) subscriber.joined.erase(producer);
}

void Subscribers::tidy() {
  const std::lock_guard lock(_mutex);
  sendBacklogs();
}

void Subscribers::sendBacklogs() {
  for (auto& [socket, backlog, joined] : _subscribers) {
    if (backlog.empty()) continue;
    const ssize_t sent = ::send(socket.get(), backlog.data(), backlog.size(), MSG_NOSIGNAL | MSG_DONTWAIT);
    if (sent > 0) backlog.erase(0, sent);
  }
  std::erase_if(_subscribers, [](const Subscriber& subscriber) { return hasHungUp(subscriber.socket); });
}

}  // namespace profctl
