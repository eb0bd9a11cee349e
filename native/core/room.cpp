#include "core/room.h"

#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/sysinfo.h>

#include <cstdlib>

#include "core/descriptor.h"

namespace profctl {
namespace {

constexpr uint64_t kMebibyte = 1 << 20;
// The agent has up to four.
constexpr uint64_t kSpareThreads = 64;

struct MemoryLimit {
  int resource;
  const char* name;
  int protection;  // of a mapping that counts against it
  int statmField;  // what counts against it now, in pages
  uint64_t spareToLoad;
  uint64_t spareToRecord;
};

// malloc reserves 64 MiB of addresses for each thread.
constexpr MemoryLimit kMemoryLimits[] = {
    {RLIMIT_AS, "ulimit -v", PROT_NONE, 0, 1024 * kMebibyte, 512 * kMebibyte},
    {RLIMIT_DATA, "ulimit -d", PROT_READ | PROT_WRITE, 5, 256 * kMebibyte, 128 * kMebibyte},
};

rlim_t limitOf(int resource) {
  rlimit limit{};
  return getrlimit(resource, &limit) == 0 ? limit.rlim_cur : RLIM_INFINITY;
}

Failure lackOfRoom(const std::string& limit, const std::string& spare, int error) {
  return {"ERR_PROFCTL_LIMIT", limit + " leaves less than " + spare + " to spare; raise it to make room for profctl",
          error};
}

Failure lackOfMemory(const MemoryLimit& limit, uint64_t spare) {
  return lackOfRoom(limit.name, std::to_string(spare / kMebibyte) + " MiB", ENOMEM);
}

uint64_t bytesUsed(const MemoryLimit& limit) {
  std::string fields = readWholeFile("/proc/self/statm");
  char* next = fields.data();
  for (int field = 0; field < limit.statmField; field++) strtoull(next, &next, 10);
  return strtoull(next, nullptr, 10) * getpagesize();
}

uint64_t threadsOfUser(uid_t user) {
  uint64_t threads = 0;
  for (const int pid : listNumbers("/proc")) {
    struct stat status {};
    if (stat(("/proc/" + std::to_string(pid) + "/task").c_str(), &status) == 0 && status.st_uid == user)
      threads += status.st_nlink - 2;
  }
  return threads;
}

bool userHasRoom() {
  const rlim_t limit = limitOf(RLIMIT_NPROC);
  if (limit == RLIM_INFINITY || getuid() == 0) return true;
  // Everybody's threads are far quicker to count than one user's.
  struct sysinfo system {};
  if (sysinfo(&system) == 0 && system.procs + kSpareThreads <= limit) return true;
  return threadsOfUser(getuid()) + kSpareThreads <= limit;
}

bool controlGroupsHaveRoom() {
  const std::string groups = "\n" + readWholeFile("/proc/self/cgroup");
  for (const auto& [mark, root] : {std::pair(":pids:", "/sys/fs/cgroup/pids"), {"\n0::", "/sys/fs/cgroup"}}) {
    if (groups.find(mark) == std::string::npos) continue;
    const size_t start = groups.find(mark) + strlen(mark);
    for (std::string group = groups.substr(start, groups.find('\n', start) - start);; group.resize(group.rfind('/'))) {
      const auto numberIn = [&, folder = root + group](const char* file) {
        return strtoull(readWholeFile(folder + file).c_str(), nullptr, 10);
      };
      const uint64_t limit = numberIn("/pids.max");
      if (limit != 0 && numberIn("/pids.current") + kSpareThreads > limit) return false;
      if (group.find('/') == std::string::npos) break;
    }
  }
  return true;
}

}  // namespace

Outcome checkRoomInMemory() {
  for (const MemoryLimit& limit : kMemoryLimits) {
    if (limitOf(limit.resource) == RLIM_INFINITY) continue;
    void* trial =
        mmap(nullptr, limit.spareToLoad, limit.protection, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (trial == MAP_FAILED) return lackOfMemory(limit, limit.spareToLoad);
    munmap(trial, limit.spareToLoad);
  }
  return {};
}

Outcome checkRoomLeftInMemory() {
  for (const MemoryLimit& limit : kMemoryLimits) {
    const rlim_t bytes = limitOf(limit.resource);
    if (bytes != RLIM_INFINITY && bytesUsed(limit) + limit.spareToRecord > bytes)
      return lackOfMemory(limit, limit.spareToRecord);
  }
  return {};
}

Outcome checkRoomForThreads() {
  const char* limit = !userHasRoom()             ? "ulimit -u"
                      : !controlGroupsHaveRoom() ? "the control group's pids.max"
                                                 : nullptr;
  if (limit == nullptr) return {};
  return lackOfRoom(limit, std::to_string(kSpareThreads) + " threads", EAGAIN);
}

}  // namespace profctl
