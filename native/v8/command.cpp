// What the profctl command needs and Node does not offer; src/control/system-calls.ts declares it. No agent is
// involved.
#include "v8/command.h"

#include <node.h>

#include <csignal>

#include "core/local_socket.h"
#include "core/room.h"
#include "v8/values.h"

namespace profctl::js {
namespace {

// sendFile(socket, line, file): two descriptors. Returns whether the line went out.
void sendFile(const Arguments& arguments) {
  if (!arguments[0]->IsInt32() || !arguments[2]->IsInt32()) return;
  arguments.GetReturnValue().Set(sendLine(arguments[0].As<v8::Int32>()->Value(),
                                          textOf(arguments.GetIsolate(), arguments[1]),
                                          arguments[2].As<v8::Int32>()->Value()));
}

// lackOfThreads(): which limit is nearly reached, or "".
void lackOfThreads(const Arguments& arguments) {
  const Outcome failure = checkRoomForThreads();
  arguments.GetReturnValue().Set(toJs(arguments.GetIsolate(), failure ? failure->message : ""));
}

// exec(...words): returns only if it fails.
void exec(const Arguments& arguments) {
  std::vector<std::string> words(arguments.Length());
  std::vector<char*> pointers(words.size() + 1);
  for (int i = 0; i < arguments.Length(); i++)
    pointers[i] = (words[i] = textOf(arguments.GetIsolate(), arguments[i])).data();
  if (words.empty()) return;
  // Node's own settings, which a spawned command would not inherit either.
  for (int fd = 0; fd <= STDERR_FILENO; fd++) fcntl(fd, F_SETFD, 0);
  for (const int ignored : {SIGPIPE, SIGXFSZ}) signal(ignored, SIG_DFL);
  execvp(pointers[0], pointers.data());
}

}  // namespace

void exportCommandCalls(v8::Local<v8::Object> exports) {
  NODE_SET_METHOD(exports, "sendFile", sendFile);
  NODE_SET_METHOD(exports, "lackOfThreads", lackOfThreads);
  NODE_SET_METHOD(exports, "exec", exec);
}

}  // namespace profctl::js
