# Unoptimised, so that no tail call hides a stack that grows.
onceflight_add_test(coroutine_tests SOURCES coroutine_test.cpp)
compile_tests_quickly(coroutine_tests)

# Boost 1.74 does not know that Clang has standard coroutines.
find_package(Boost REQUIRED COMPONENTS context coroutine)
onceflight_add_test(asio_tests SOURCES asio_test.cpp asio_cancellation_test.cpp
  LIBRARIES Boost::context Boost::coroutine DEFINITIONS BOOST_ASIO_HAS_CO_AWAIT=1)
onceflight_compile_quickly(asio_tests) # Boost's definitions rule out the precompiled headers

# Some shadowing shows only once the library's templates are instantiated.
onceflight_warnings(coroutine_tests -Wshadow)
onceflight_warnings(asio_tests -Wshadow)
