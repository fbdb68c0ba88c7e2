// One thread's part in a round. It makes random calls, and records as steps what their results say
// about each key. What can be judged without the other threads' steps, it judges at once.
#pragma once

#include <array>
#include <cstdint>
#include <exception>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "harness/faults.hpp"
#include "harness/jitter.hpp"
#include "harness/watchdog.hpp"
#include "workloads/stage.hpp"

namespace stress {

struct journal {
  std::vector<step> steps;
  /// A call that met an injected fault may or may not have taken effect on these.
  std::vector<std::uint32_t> faulted_keys;
  std::uint64_t calls = 0;
  std::uint64_t computations = 0;
  std::uint64_t faults = 0;
  std::uint64_t ids = 0;
};

class caller {
 public:
  /// Belongs to the calling thread. Callers that follow one another may share a journal.
  caller(stage& stage, journal& journal, unsigned thread, bool disturbed);
  caller(const caller&) = delete;
  caller& operator=(const caller&) = delete;
  ~caller();

  void make_calls(unsigned count);
  void make(call which, std::uint32_t number);
  /// Runs, or drops, a refresh that the executor has queued. False if there is none.
  bool serve_refresh();

  /// Adds the callbacks that record what the cache does to the options of the stage's plan.
  [[nodiscard]] static settings settings_for(stage& stage);

 private:
  /// One call of the cache, or the part of it that concerns one key.
  struct span {
    const char* name = "";
    std::uint32_t key = 0;
    tick begin = 0;
    tick end = 0;
    value_id replaced = 0;  ///< The value of its key that the listener heard it replace.
  };

  /// A flight that this thread led. Its end is recorded once the call has returned.
  struct flight {
    std::uint32_t key = 0;
    value_id id = 0;
    action outcome = action::abandon;
    tick lifetime = 0;
    tick computed = 0;
  };

  /// What a call threw, if anything.
  struct thrown {
    enum { nothing, failure, timeout, cancelled, cycle, fault } kind = nothing;
    value_id id = 0;
  };

  // caller.cpp: what all calls use.
  [[nodiscard]] call draw_call(call last_allowed);
  [[nodiscard]] value_id new_id();
  [[nodiscard]] value make_value(std::uint32_t number, value_id id);
  [[nodiscard]] tick lifetime_of(const value& value) const;
  [[nodiscard]] value_id id_of(const value& value, std::uint32_t number) const;
  /// Sets the span's ticks around `body`, which alone is exposed to faults.
  thrown invoke(span& span, const std::function<void()>& body);
  /// `invoke` for a call that may not throw. False if it met a fault.
  bool invoke_plain(span& span, const std::function<void()>& body);
  /// A running call's span for one key, up to now.
  [[nodiscard]] span so_far(const span& span, const key& key);
  void record(const span& span, step step);
  void record_value(const span& span, const value* found);
  void complain(const span& span, const char* what) const;
  void hold(pinned handle);
  void nest(std::uint32_t number, call last_allowed);
  void reenter();

  // plain_calls.cpp: the calls that lead no flight.
  void get(const key& key);
  pinned pin(const key& key);
  void peek(const key& key);
  void take(const key& key);
  void expires_in(const key& key);
  void contains(const key& key);
  void state(const key& key);
  void insert(const key& key);
  void insert_or_assign(const key& key);
  void erase(const key& key);
  void erase_if_same(const key& key);
  void update(const key& key);
  void clear();
  void erase_if();
  void for_each();
  void note_visit(const span& span, std::span<unsigned> visits, const key& key, const value& value);
  void note_unvisited(span span, std::span<const unsigned> visits);
  void set_capacity();
  void reclaim();
  void hear_removal(const key& key, const value& value, causes cause);

  // flight_calls.cpp: the calls that lead or join one.
  [[nodiscard]] wait_limit draw_limit();
  [[nodiscard]] flight claim(const span& span, value_id id);
  [[nodiscard]] value succeed(flight& flight);
  failure fail(flight& flight);
  [[nodiscard]] value compute(flight& flight, call last_nested);
  void linger();
  void record_end(const span& span, const flight& flight);
  void record_wait(const span& span, const thrown& thrown, const wait_limit& limit);
  void get_or_compute(call which, const key& key);
  void try_get_or_compute(const key& key);
  void record_absence(const span& span, const flight& flight);
  void refresh_now(const key& key);
  subject::rows load(std::span<flight> batch);
  void get_or_compute_all(std::uint32_t least);
  void join_or_lead(const key& key);
  void lead(std::unique_ptr<ticket> ticket, const span& joined);
  void follow(ticket& ticket, const span& joined);
  void accept_refresh(std::function<void()> task);
  void run_refresh(queued_refresh refresh);

  static inline constinit thread_local caller* current = nullptr;

  stage& stage_;
  const plan& plan_;
  journal& journal_;
  unsigned thread_;
  bool disturbed_;
  dice dice_;
  watched_thread watched_;
  jitter_scope jitter_;
  std::vector<span*> running_;  ///< The calls in progress, outermost first.
  const std::function<value(const key&)>* reload_ =
      nullptr;  ///< Of the refresh task that is running.
  std::array<std::pair<pinned, value_id>, 3> held_;
  std::unique_ptr<front> front_;
};

}  // namespace stress
