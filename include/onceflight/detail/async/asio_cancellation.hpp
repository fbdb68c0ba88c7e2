// Asio's cancellation slots, which came with Boost 1.77, as stop tokens. The slot holds only their
// sources, so it may be signalled when the operation and its context are gone.
#pragma once

#include <utility>  // Boost 1.74's awaitable.hpp lacks it

#include <concepts>
#include <memory>
#include <stop_token>

#include <boost/asio/any_io_executor.hpp>
#include <boost/asio/awaitable.hpp>
#include <boost/asio/co_spawn.hpp>
#include <boost/asio/detached.hpp>
#include <boost/asio/post.hpp>
#include <boost/version.hpp>

#if BOOST_VERSION >= 107700
#define ONCEFLIGHT_ASIO_HAS_CANCELLATION
#include <boost/asio/associated_cancellation_slot.hpp>
#include <boost/asio/bind_cancellation_slot.hpp>
#include <boost/asio/cancellation_signal.hpp>
#include <boost/asio/strand.hpp>
#endif

#include <onceflight/detail/async/asio_operation.hpp>

namespace onceflight::detail {

template <class Handler>
asio_cancellation listen_for_cancellation([[maybe_unused]] const Handler& handler) {
#ifdef ONCEFLIGHT_ASIO_HAS_CANCELLATION
  using boost::asio::cancellation_type;
  struct listener {
    void operator()(cancellation_type type) const {
      if (type != cancellation_type::none) any.request_stop();
      if ((type & cancellation_type::terminal) != cancellation_type::none) terminal.request_stop();
    }
    std::stop_source any, terminal;
  };
  if (auto from = boost::asio::get_associated_cancellation_slot(handler); from.is_connected()) {
    const listener& installed = from.template emplace<listener>();
    return {installed.any.get_token(), installed.terminal.get_token()};
  }
#endif
  return {};
}

/// A function that gives another handler the slot of this one.
template <class Handler>
auto cancellation_binder([[maybe_unused]] const Handler& handler) {
#ifdef ONCEFLIGHT_ASIO_HAS_CANCELLATION
  return [from = boost::asio::get_associated_cancellation_slot(handler)](auto other) {
    return boost::asio::bind_cancellation_slot(from, std::move(other));
  };
#else
  return [](auto other) { return other; };
#endif
}

/// On the handler's executor.
template <class Handler>
void stop_listening_for_cancellation([[maybe_unused]] const Handler& handler) {
#ifdef ONCEFLIGHT_ASIO_HAS_CANCELLATION
  boost::asio::get_associated_cancellation_slot(handler).clear();
#endif
}

#ifdef BOOST_ASIO_HAS_CO_AWAIT
/// Starts a coroutine, and passes a stop on to it as terminal cancellation.
class cancellable_spawn {
  using executor_type = boost::asio::any_io_executor;

 public:
  /// A signal must not race with its coroutine. Asio asks the same of the caller's own signal, so
  /// the caller's executor needs no strand around it, and any other does.
  template <class Executor>
  cancellable_spawn(executor_type executor, [[maybe_unused]] const Executor& callers,
                    std::stop_token stop)
      : executor_{std::move(executor)}, stop_{std::move(stop)} {
#ifdef ONCEFLIGHT_ASIO_HAS_CANCELLATION
    if (!stop_.stop_possible()) return;
    signal_ = std::make_shared<boost::asio::cancellation_signal>();
    if constexpr (std::constructible_from<executor_type, const Executor&>) {
      if (executor_type{callers} == executor_) return;
    }
    executor_ = boost::asio::make_strand(executor_);
#endif
  }

  void start(boost::asio::awaitable<void> coroutine) const {
#ifdef ONCEFLIGHT_ASIO_HAS_CANCELLATION
    if (signal_) {
      const auto keeps_signal = [signal = signal_](const std::exception_ptr&) {};
      return boost::asio::co_spawn(executor_, std::move(coroutine),
                                   bind_cancellation_slot(signal_->slot(), keeps_signal));
    }
#endif
    boost::asio::co_spawn(executor_, std::move(coroutine), boost::asio::detached);
  }

  /// For as long as the result lives, which must be inside the coroutine.
  [[nodiscard]] auto forward_cancellation() const { return std::stop_callback{stop_, emit{*this}}; }

  [[nodiscard]] bool is_cancelled() const noexcept { return stop_.stop_requested(); }

 private:
  struct emit {
    void operator()() const {
#ifdef ONCEFLIGHT_ASIO_HAS_CANCELLATION
      boost::asio::post(spawn.executor_, [signal = spawn.signal_] {
        signal->emit(boost::asio::cancellation_type::terminal);
      });
#endif
    }
    const cancellable_spawn& spawn;
  };

  executor_type executor_;
  std::stop_token stop_;
#ifdef ONCEFLIGHT_ASIO_HAS_CANCELLATION
  std::shared_ptr<boost::asio::cancellation_signal> signal_;
#endif
};
#endif

}  // namespace onceflight::detail
