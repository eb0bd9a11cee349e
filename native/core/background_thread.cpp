#include "core/background_thread.h"

#include <sys/syscall.h>
#include <unistd.h>

#include <csignal>
#include <string>
#include <utility>

namespace profctl {

int BackgroundThread::start(const char* role, std::function<void()> body) {
  _body = std::move(body);
  sigset_t all;
  sigset_t before;
  sigfillset(&all);
  pthread_sigmask(SIG_SETMASK, &all, &before);
  const auto run = [](void* self) -> void* {
    static_cast<BackgroundThread*>(self)->_body();
    return nullptr;
  };
  const int error = pthread_create(&_thread, nullptr, run, this);
  pthread_sigmask(SIG_SETMASK, &before, nullptr);
  _running = error == 0;
  if (_running) pthread_setname_np(_thread, (std::string(kNamePrefix) + role).c_str());
  return error;
}

void BackgroundThread::join() {
  if (std::exchange(_running, false)) pthread_join(_thread, nullptr);
}

pid_t currentThreadId() { return static_cast<pid_t>(syscall(SYS_gettid)); }

}  // namespace profctl
