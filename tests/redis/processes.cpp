#include "processes.hpp"

#include <hiredis/hiredis.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <chrono>
#include <csignal>
#include <cstdio>
#include <filesystem>
#include <future>
#include <random>
#include <stdexcept>
#include <thread>

namespace redis_testing {

void await(const std::function<bool()>& condition) {
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::minutes{2};
  while (!condition()) {
    if (std::chrono::steady_clock::now() > deadline) throw std::runtime_error{"waited in vain"};
    std::this_thread::sleep_for(std::chrono::milliseconds{1});
  }
}

void on_threads(std::size_t count, const std::function<void(std::size_t)>& body) {
  std::vector<std::future<void>> threads(count);
  for (std::size_t i = 0; i < count; ++i) threads[i] = std::async(std::launch::async, body, i);
  for (auto& thread : threads) thread.get();
}

child_process::child_process(const std::function<void()>& body) {
  const pid_t parent = ::getpid();
  std::fflush(nullptr);
  id_ = ::fork();
  if (id_ < 0) throw std::runtime_error{"cannot fork"};
  if (id_ > 0) return;
  ::prctl(PR_SET_PDEATHSIG, SIGKILL);
  try {
    if (::getppid() == parent) body();
  } catch (const std::exception& error) {
    std::fprintf(stderr, "in a child process: %s\n", error.what());
    ::_exit(1);
  }
  ::_exit(0);
}

child_process::~child_process() {
  if (status_ != -1) return;
  ::kill(id_, SIGKILL);
  ::waitpid(id_, nullptr, 0);
}

void child_process::pause() const {
  ::kill(id_, SIGSTOP);
  siginfo_t stopped;
  ::waitid(P_PID, static_cast<id_t>(id_), &stopped, WSTOPPED | WEXITED | WNOWAIT);
}

void child_process::resume() const { ::kill(id_, SIGCONT); }

bool child_process::has_ended() { return status_ != -1 || ::waitpid(id_, &status_, WNOHANG) > 0; }

bool child_process::succeeded() {
  await([&] { return has_ended(); });
  return status_ == 0;
}

plain_client::plain_client(const std::string& socket_path)
    : context_{redisConnectUnix(socket_path.c_str()), redisFree} {}

std::string plain_client::operator()(const std::vector<std::string>& words) {
  std::vector<const char*> starts;
  std::vector<std::size_t> lengths;
  for (const std::string& word : words) {
    starts.push_back(word.data());
    lengths.push_back(word.size());
  }
  void* const answer = context_->err
                           ? nullptr
                           : redisCommandArgv(context_.get(), static_cast<int>(words.size()),
                                              starts.data(), lengths.data());
  if (answer == nullptr) return std::string{"(failed) "} + context_->errstr;
  const std::unique_ptr<redisReply, void (*)(void*)> reply{static_cast<redisReply*>(answer),
                                                           freeReplyObject};
  if (reply->type == REDIS_REPLY_INTEGER) return std::to_string(reply->integer);
  return reply->str ? std::string{reply->str, reply->len} : "(nil)";
}

test_server::test_server() {
  if (::mkdtemp(folder_.data()) == nullptr) throw std::runtime_error{"cannot make " + folder_};
  start();
}

test_server::~test_server() {
  kill();
  std::error_code ignored;
  std::filesystem::remove_all(folder_, ignored);
}

void test_server::start() {
  const std::string socket = path();
  process_ = std::make_unique<child_process>([&] {
    ::execlp("redis-server", "redis-server", "--port", "0", "--bind", "127.0.0.1", "--unixsocket",
             socket.c_str(), "--dir", folder_.c_str(), "--save", "", "--logfile", "log",
             "--enable-debug-command", "yes", nullptr);
    ::_exit(1);
  });
  await([&] {
    if (process_->has_ended()) throw std::runtime_error{"redis-server 7 is missing, or failed"};
    return (*this)({"PING"}) == "PONG";
  });
}

// The server binds the port itself, so one that it accepts is nobody else's.
std::string test_server::open_port() const {
  std::random_device random;
  std::string port;
  await([&] {
    port = std::to_string(20'000 + random() % 10'000);
    return (*this)({"CONFIG", "SET", "port", port}) == "OK";
  });
  return port;
}

}  // namespace redis_testing
