#include "harness/jitter.hpp"

#include <sys/prctl.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <system_error>

namespace stress {
namespace {

constexpr unsigned longest_fuse_ns = 30'000;

constinit thread_local jitter_scope* this_thread_jitter = nullptr;
constinit thread_local unsigned blocks_to_go = 0;

/// A sleep, since `sched_yield` would hand a whole time slice to any other busy process.
void sleep_ns(long nanoseconds) noexcept {
  const int outer_error = errno;
  const timespec span{0, nanoseconds};
  nanosleep(&span, nullptr);
  errno = outer_error;
}

void install_interrupt_handler() {
  struct sigaction action{};
  action.sa_handler = [](int) { give_way(); };
  sigaction(SIGUSR1, &action, nullptr);
}

}  // namespace

jitter_scope::jitter_scope(const jitter_plan& plan, std::uint64_t seed) : plan_{plan}, dice_{seed} {
  [[maybe_unused]] static const bool installed = (install_interrupt_handler(), true);
  prctl(PR_SET_TIMERSLACK, 1);
  if (plan_.interrupt_one_in != 0) {
    sigevent event{};
    event.sigev_notify = SIGEV_THREAD_ID;
    event.sigev_signo = SIGUSR1;
    event._sigev_un._tid = gettid();
    if (timer_create(CLOCK_MONOTONIC, &event, &timer_) != 0) {
      throw std::system_error{errno, std::generic_category(), "timer_create"};
    }
  }
  this_thread_jitter = this;
  count_blocks_anew();
}

jitter_scope::~jitter_scope() {
  blocks_to_go = 0;
  this_thread_jitter = nullptr;
  if (plan_.interrupt_one_in != 0) timer_delete(timer_);
}

void jitter_scope::before_call() {
  if (!dice_.one_in(plan_.interrupt_one_in)) return;
  const itimerspec once{{0, 0}, {0, dice_.between(1, longest_fuse_ns)}};
  timer_settime(timer_, 0, &once, nullptr);
}

void jitter_scope::pause() noexcept { sleep_ns(dice_.one_in(32) ? 500'000 : 10'000); }

void jitter_scope::count_blocks_anew() noexcept {
  // Some races need a thread to stop twice in quick succession.
  const unsigned most = dice_.one_in(3) ? 40 : 3 * plan_.stumble_one_in;
  blocks_to_go = plan_.stumble_one_in != 0 ? dice_.between(1, most) : 0;
}

void jitter() noexcept {
  jitter_scope* const scope = this_thread_jitter;
  if (scope != nullptr && scope->dice_.one_in(scope->plan_.yield_one_in)) scope->pause();
}

void stumble() noexcept {
  this_thread_jitter->pause();
  this_thread_jitter->count_blocks_anew();
}

void give_way() noexcept { sleep_ns(20'000); }

}  // namespace stress

// NOLINTNEXTLINE(bugprone-reserved-identifier): the compiler calls it by this name
extern "C" void __sanitizer_cov_trace_pc() {
  if (stress::blocks_to_go != 0 && --stress::blocks_to_go == 0) stress::stumble();
}
