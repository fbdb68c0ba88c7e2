// Real processes for the Redis tier's tests and benchmark: a server of their own, and children.
#pragma once

#include <sys/mman.h>
#include <sys/types.h>

#include <functional>
#include <memory>
#include <new>
#include <string>
#include <vector>

struct redisContext;

namespace redis_testing {

/// Polls another process's or thread's progress. Throws after two minutes.
void await(const std::function<bool()>& condition);

/// Runs `body` with each index below `count` at once, and passes on what it throws.
void on_threads(std::size_t count, const std::function<void(std::size_t)>& body);

/// A forked process, which ends with its parent or its owner. Make it before any thread.
class child_process {
 public:
  /// It fails if `body` throws.
  explicit child_process(const std::function<void()>& body);
  child_process(const child_process&) = delete;
  child_process& operator=(const child_process&) = delete;
  ~child_process();

  /// Returns once it has stopped.
  void pause() const;
  void resume() const;
  [[nodiscard]] bool has_ended();
  /// Waits for its end.
  [[nodiscard]] bool succeeded();

 private:
  pid_t id_;
  int status_ = -1;
};

/// A `T` that a process shares with the children that it forks later.
template <class T>
std::shared_ptr<T> make_process_shared() {
  void* memory =
      ::mmap(nullptr, sizeof(T), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  if (memory == MAP_FAILED) throw std::bad_alloc{};
  return {new (memory) T{}, [](T* mapped) { ::munmap(mapped, sizeof(T)); }};
}

/// Plain hiredis, as `redis-cli` would be.
class plain_client {
 public:
  explicit plain_client(const std::string& socket_path);
  /// The reply as text; "(nil)" for none.
  std::string operator()(const std::vector<std::string>& words);

 private:
  std::unique_ptr<redisContext, void (*)(redisContext*)> context_;
};

/// `redis-server`, on a Unix socket in a new folder.
class test_server {
 public:
  test_server();
  test_server(const test_server&) = delete;
  test_server& operator=(const test_server&) = delete;
  ~test_server();

  void start();
  void kill() { process_.reset(); }
  void pause() const { process_->pause(); }
  void resume() const { process_->resume(); }
  /// Has it listen on a free loopback port too, and returns that.
  [[nodiscard]] std::string open_port() const;

  [[nodiscard]] std::string path() const { return folder_ + "/socket"; }
  [[nodiscard]] std::string url() const { return "unix://" + path(); }
  /// One command, on a connection of its own.
  std::string operator()(const std::vector<std::string>& words) const {
    return plain_client{path()}(words);
  }

 private:
  std::string folder_ = "/tmp/onceflight-XXXXXX";  // short, as a socket's path must be
  std::unique_ptr<child_process> process_;
};

}  // namespace redis_testing
