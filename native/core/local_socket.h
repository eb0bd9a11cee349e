// Unix sockets, on which a line of text can come with an open file.
#pragma once

#include <sys/socket.h>
#include <sys/un.h>

#include <string_view>

#include "core/descriptor.h"
#include "core/message.h"

namespace profctl {

// None of these waits, but for `ask`.
Descriptor newSocket();
Descriptor connectSocket(const sockaddr_un& address, socklen_t size);
// Its pid is 0 and its uid nobody's, if it is not known.
ucred peerOf(const Descriptor& socket);

// A line is far smaller than an empty socket's buffer. `file` may be -1.
bool sendLine(int socket, std::string line, int file = -1);
// Appends what has arrived to `text`. False once the other side has hung up.
bool receive(const Descriptor& socket, std::string& text, Descriptor& file);

struct Reply {
  Message fields;
  Descriptor file;
};

// Empty if no reply comes in time.
Reply ask(const Descriptor& socket, const Message& request, int timeoutMilliseconds);

}  // namespace profctl
