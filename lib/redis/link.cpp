#include "link.hpp"

#include <algorithm>
#include <random>

#include <onceflight/detail/base/unwind.hpp>

namespace onceflight::detail::redis {
namespace {

constexpr std::chrono::nanoseconds least_back_off = std::chrono::milliseconds{10};
constexpr std::chrono::nanoseconds most_back_off = std::chrono::seconds{1};
constexpr std::size_t most_unreleased = 1024;  // any more are left to expire

}  // namespace

server_link::server_link(address server, std::chrono::nanoseconds timeout, std::size_t read_limit,
                         listener changed)
    : server_{std::move(server)},
      timeout_{timeout},
      read_limit_{read_limit},
      changed_{std::move(changed)} {
  const uncancellable whole;
  try {
    connect();
  } catch (const refusal& error) {
    throw redis_error{note(error.what())};
  } catch (const redis_error& error) {
    note(error.what());
  }
  thread_ = start_thread([this] { run(); });
}

server_link::~server_link() {
  const uncancellable whole;
  {
    const std::lock_guard lock{mutex_};
    stopping_ = true;
    if (session_) session_->end(closed_);
    stop_.notify_one();
  }
  thread_.join();
}

std::shared_ptr<session> server_link::current() {
  const std::lock_guard lock{mutex_};
  return session_;
}

void server_link::release(const std::string& name, const std::string& lease) noexcept {
  const uncancellable whole;
  ignoring_exceptions([&] {
    const std::shared_ptr<session> live = current();
    if (live && ignoring_exceptions([&] { live->compare_and_erase(name, lease); })) return;
    std::unique_lock lock{mutex_};
    if (const std::shared_ptr<session> next = session_; next && next != live) {
      lock.unlock();
      next->compare_and_erase(name, lease);
    } else if (unreleased_.size() < most_unreleased) {
      unreleased_.emplace_back(name, lease);
    }
  });
}

std::string server_link::note(std::string_view failure) {
  std::string message = "onceflight: Redis at " + server_.name() + ": " + std::string{failure};
  const std::lock_guard lock{mutex_};
  last_error_ = message;
  return message;
}

std::string server_link::last_error() {
  const std::lock_guard lock{mutex_};
  return last_error_;
}

std::uint64_t server_link::connections() {
  const std::lock_guard lock{mutex_};
  return connections_;
}

// The leases go first, so that no lookup of this process waits for one.
void server_link::connect() {
  const auto fresh = std::make_shared<session>(server_, timeout_, read_limit_);
  std::unique_lock lock{mutex_};
  while (!stopping_ && !unreleased_.empty()) {
    const auto leases = std::exchange(unreleased_, {});  // after a failure they are left to expire
    lock.unlock();
    for (const auto& [name, lease] : leases) fresh->compare_and_erase(name, lease);
    lock.lock();
  }
  if (stopping_) return;
  session_ = fresh;
  ++connections_;
}

bool server_link::pause(std::chrono::nanoseconds length) {
  std::unique_lock lock{mutex_};
  return !stop_.wait_for(lock, length, [&] { return stopping_; });
}

void server_link::run() {
  const auto attempt = [&](const auto& step) {
    ignoring_exceptions([&] {
      try {
        step();
      } catch (const std::exception& error) {
        note(error.what());
      }
    });
  };
  std::minstd_rand jitter{static_cast<unsigned>(now().time_since_epoch().count())};
  for (std::chrono::nanoseconds back_off = least_back_off;;) {
    if (const std::shared_ptr<session> live = current()) {
      const time_point began = now();
      attempt([&] { live->listen(changed_); });
      live->end(closed_);
      if (now() - began > most_back_off) back_off = least_back_off;
      {
        const std::lock_guard lock{mutex_};
        session_.reset();
        if (stopping_) return;
      }
      while (!ignoring_exceptions([&] { changed_(std::nullopt); })) {
        if (!pause(least_back_off)) return;
      }
    }
    // From half of the back-off to all of it, so that a fleet does not return in step.
    if (!pause(back_off * static_cast<int>(512 + jitter() % 512) / 1024)) return;
    back_off = std::min(2 * back_off, most_back_off);
    attempt([&] { connect(); });
  }
}

}  // namespace onceflight::detail::redis
