// Starts an operation that completes with `(std::exception_ptr, Result)`, whatever its token.
#pragma once

#include <utility>  // Boost 1.74's awaitable.hpp lacks it

#include <concepts>
#include <exception>
#include <optional>
#include <type_traits>

#include <boost/asio/associated_executor.hpp>
#include <boost/asio/async_result.hpp>
#include <boost/asio/bind_executor.hpp>
#include <boost/system/error_code.hpp>

#include <onceflight/detail/async/asio_cancellation.hpp>

namespace onceflight::detail {

/// A `yield_context`, known by its shape because its header needs Boost.Coroutine. It takes no
/// `std::exception_ptr` in Boost 1.74, and in 1.81 that overload does not compile.
template <class Token>
concept yields = requires(Token token, boost::system::error_code error) {
  { token[error] } -> std::same_as<Token>;
};

template <class Result, class Token, class Initiate, class... Arguments>
auto initiate_with(Token& token, Initiate initiate, Arguments... arguments) {
  if constexpr (yields<std::remove_cvref_t<Token>>) {
    // The call suspends, so the outcome can wait here, on the coroutine's stack.
    std::exception_ptr error;
    std::optional<Result> result;
    const auto initiate_for_yield = [&](auto resume) {
      const auto home = boost::asio::get_associated_executor(resume);
      const auto bind_slot = cancellation_binder(resume);
      auto handler = [&, resume = std::move(resume)](std::exception_ptr thrown,
                                                     Result given) mutable {
        error = std::move(thrown);
        result.emplace(std::move(given));
        resume(boost::system::error_code{});
      };
      initiate(boost::asio::bind_executor(home, bind_slot(std::move(handler))),
               std::move(arguments)...);
    };
    boost::asio::async_initiate<Token, void(boost::system::error_code)>(initiate_for_yield, token);
    if (error) std::rethrow_exception(error);
    // NOLINTNEXTLINE(bugprone-unchecked-optional-access): the handler has set one of the two
    return Result(*std::move(result));
  } else {
    return boost::asio::async_initiate<Token, void(std::exception_ptr, Result)>(
        std::move(initiate), token, std::move(arguments)...);
  }
}

}  // namespace onceflight::detail
