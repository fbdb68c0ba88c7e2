#include "socket.hpp"

#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <csignal>
#include <future>
#include <memory>
#include <string>
#include <system_error>

#include <onceflight/detail/base/unwind.hpp>

namespace onceflight::detail::redis {
namespace {

// Without it, the next heartbeat finds that a watched socket is closed.
#ifdef POLLRDHUP
constexpr short peer_closed = POLLRDHUP;
#else
constexpr short peer_closed = 0;
#endif

[[noreturn]] void throw_system_error(int number) {
  throw redis_error{std::generic_category().message(number)};
}

/// False if the deadline passed. It looks once even then, for the delay may have been this
/// thread's.
bool await(std::span<pollfd> sockets, time_point deadline) {
  for (;;) {
    const auto left = std::chrono::ceil<std::chrono::milliseconds>(deadline - now()).count();
    const int ready = ::poll(sockets.data(), sockets.size(),
                             static_cast<int>(std::clamp<decltype(+left)>(left, 0, 60'000)));
    if (ready > 0) return true;
    if (ready < 0 && errno != EINTR) throw_system_error(errno);
    if (left <= 0) return false;
  }
}

bool await_writable(int descriptor, time_point deadline) {
  pollfd wanted{descriptor, POLLOUT, 0};
  return await({&wanted, 1}, deadline);
}

using endpoints = std::shared_ptr<addrinfo>;

endpoints look_up(const std::string& host, const std::string& port, int flags) {
  addrinfo hints{};
  hints.ai_socktype = SOCK_STREAM;
  hints.ai_flags = AI_NUMERICSERV | flags;
  addrinfo* found = nullptr;
  if (::getaddrinfo(host.c_str(), port.c_str(), &hints, &found) != 0) return nullptr;
  return {found, ::freeaddrinfo};
}

// The resolver takes no deadline, so a name is looked up on a thread that can be left behind.
endpoints resolve(const address& server, time_point deadline) {
  if (endpoints numeric = look_up(server.host, server.port, AI_NUMERICHOST)) return numeric;
  const auto task = std::make_shared<std::packaged_task<endpoints()>>(
      [host = server.host, port = server.port] { return look_up(host, port, 0); });
  std::future<endpoints> answer = task->get_future();
  std::thread resolver = start_thread([task] { (*task)(); });
  if (answer.wait_until(deadline) != std::future_status::ready) {
    resolver.detach();
    throw redis_error{"timed out looking up the host"};
  }
  resolver.join();
  if (endpoints found = answer.get()) return found;
  throw redis_error{"the host was not found"};
}

int connect_to(const sockaddr* peer, socklen_t size, time_point deadline) {
  const int descriptor = ::socket(peer->sa_family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
  if (descriptor < 0) throw_system_error(errno);
  on_exit close{[&] { ::close(descriptor); }};
  int error = ::connect(descriptor, peer, size) == 0 ? 0 : errno;
  if (error == EINPROGRESS || error == EINTR) {
    if (!await_writable(descriptor, deadline)) throw_timeout();
    socklen_t length = sizeof error;
    ::getsockopt(descriptor, SOL_SOCKET, SO_ERROR, &error, &length);
  }
  if (error != 0) throw_system_error(error);
  close.dismiss();
  return descriptor;
}

}  // namespace

stream_socket::stream_socket(const address& server, time_point deadline) {
  if (!server.path.empty()) {
    sockaddr_un peer{};
    peer.sun_family = AF_UNIX;
    server.path.copy(peer.sun_path, sizeof peer.sun_path - 1);
    descriptor_ = connect_to(reinterpret_cast<const sockaddr*>(&peer), sizeof peer, deadline);
    return;
  }
  const endpoints all = resolve(server, deadline);
  for (const addrinfo* peer = all.get(); descriptor_ < 0; peer = peer->ai_next) {
    // An address that swallows packets must leave time for the next.
    const time_point limit = peer->ai_next ? deadline - (deadline - now()) / 2 : deadline;
    try {
      descriptor_ = connect_to(peer->ai_addr, peer->ai_addrlen, limit);
    } catch (const redis_error&) {
      if (!peer->ai_next) throw;
    }
  }
  const int on = 1;
  ::setsockopt(descriptor_, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
}

stream_socket::~stream_socket() {
  const uncancellable whole;
  shut_down();  // the child of a fork may still have it open
  ::close(descriptor_);
}

void stream_socket::send(std::string_view bytes, time_point deadline) const {
  while (!bytes.empty()) {
    const ssize_t sent = ::send(descriptor_, bytes.data(), bytes.size(), MSG_NOSIGNAL);
    if (sent >= 0) {
      bytes.remove_prefix(static_cast<std::size_t>(sent));
    } else if (errno != EAGAIN && errno != EINTR) {
      throw_system_error(errno);
    } else if (now() >= deadline || !await_writable(descriptor_, deadline)) {
      throw_timeout();
    }
  }
}

std::size_t stream_socket::receive(std::span<char> into, time_point deadline,
                                   const stream_socket* watched) const {
  pollfd sockets[]{{descriptor_, POLLIN, 0}, {watched ? watched->descriptor_ : -1, peer_closed, 0}};
  while (await(sockets, deadline)) {
    const ssize_t size = sockets[1].revents ? 0 : ::recv(descriptor_, into.data(), into.size(), 0);
    if (size > 0) return static_cast<std::size_t>(size);
    if (size == 0) throw redis_error{"the connection was closed"};
    if (errno != EAGAIN && errno != EINTR) throw_system_error(errno);
  }
  return 0;
}

void stream_socket::shut_down() const noexcept { ::shutdown(descriptor_, SHUT_RDWR); }

void throw_timeout() { throw redis_error{"timed out"}; }

std::thread start_thread(std::function<void()> body) {
  sigset_t all, before;
  sigfillset(&all);
  pthread_sigmask(SIG_SETMASK, &all, &before);
  const on_exit restore{[&] { pthread_sigmask(SIG_SETMASK, &before, nullptr); }};
  return std::thread{std::move(body)};
}

}  // namespace onceflight::detail::redis
