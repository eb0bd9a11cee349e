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
// Into the room that is made at the exit.
constexpr size_t kChunksThatFit = 3;
constexpr size_t kLongestOpening = 1 << 20;
constexpr int64_t kOpeningTime = 5 * kSecond;

bool hasHungUp(const Descriptor& socket) {
  pollfd state = {socket.get(), 0, 0};
  return poll(&state, 1, 0) > 0;
}

}  // namespace

void Subscribers::Subscriber::queue(const std::vector<std::string>& chunks) {
  for (const std::string& chunk : chunks) backlogBytes += backlog.emplace_back(chunk).size();
}

void Subscribers::Subscriber::sendBacklog() {
  for (; !backlog.empty(); backlog.pop_front()) {
    std::string& chunk = backlog.front();
    const ssize_t sent = ::send(socket.get(), chunk.data(), chunk.size(), MSG_NOSIGNAL | MSG_DONTWAIT);
    // One that has only shut its reading side is not seen to hang up.
    if (sent < 0 && errno != EAGAIN) socket = Descriptor();
    if (sent < 0) return;
    backlogBytes -= sent;
    if (!chunk.erase(0, sent).empty()) return;
  }
}

void Subscribers::Subscriber::makeRoomForEnding() {
  // The kernel grants twice its limit, which by default is twice the size that the buffer has now.
  const int bytes = kLongestBacklog;
  setsockopt(socket.get(), SOL_SOCKET, SO_SNDBUF, &bytes, sizeof bytes);
  if (backlog.size() <= kChunksThatFit) return;
  backlog.resize(1);
  backlogBytes = backlog.front().size();
  joined.clear();
}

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
  _subscribers.push_back({std::move(socket)});
  _subscribers.back().queue({std::move(greeting)});
  // A later one may be the same collector again, which would count them twice.
  for (const auto& [producer, opening] : std::exchange(_openings, {})) {
    _subscribers.back().queue(opening.chunks);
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
  if (_subscribers.empty()) _openings[producer] = {monotonicNow() + kOpeningTime};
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
    Opening& opening = kept->second;
    for (const std::string& chunk : chunks) opening.bytes += opening.chunks.emplace_back(chunk).size();
    if (opening.bytes > kLongestOpening || monotonicNow() > opening.keptUntil) _openings.erase(kept);
  }
  for (Subscriber& subscriber : _subscribers) {
    if (subscriber.backlogBytes > kLongestBacklog) subscriber.joined.erase(producer);
    else if (restarts) subscriber.joined.insert(producer);
    if (subscriber.joined.contains(producer)) subscriber.queue(chunks);
  }
  if (!sendBacklogs().empty() && _wake) _wake();
}

void Subscribers::end(uint32_t producer, const std::function<std::vector<std::string>()>& makeEnding) {
  const std::lock_guard lock(_mutex);
  _openings.erase(producer);
  std::vector<std::string> ending;
  for (Subscriber& subscriber : _subscribers) {
    if (_exiting && !subscriber.backlog.empty()) subscriber.makeRoomForEnding();
    if (subscriber.joined.erase(producer) != 0) continue;
    if (ending.empty()) ending = makeEnding();
    subscriber.queue(ending);
  }
  std::erase_if(_subscribers, [](const Subscriber& subscriber) { return subscriber.backlogBytes > kHopelessBacklog; });
  if (!sendBacklogs().empty() && _wake) _wake();
}

std::vector<int> Subscribers::sendBacklogs() {
  std::erase_if(_subscribers, [](const Subscriber& subscriber) { return hasHungUp(subscriber.socket); });
  std::vector<int> behind;
  for (Subscriber& subscriber : _subscribers) {
    subscriber.sendBacklog();
    if (subscriber.socket && !subscriber.backlog.empty()) behind.push_back(subscriber.socket.get());
  }
  std::erase_if(_subscribers, [](const Subscriber& subscriber) { return !subscriber.socket; });
  return behind;
}

}  // namespace profctl
