if(NOT TARGET onceflight::redis)
  message(STATUS "The Redis tests are left out, as onceflight::redis is")
  return()
endif()
include(onceflight-hiredis)

onceflight_add_test(redis_tests
  SOURCES calls_test.cpp fleet_test.cpp format_test.cpp invalidation_test.cpp outage_test.cpp
    setup_test.cpp processes.cpp
  LIBRARIES onceflight::redis onceflight::hiredis)
compile_tests_quickly(redis_tests)
# One test steps in through the move of a returned value, which a compiler may otherwise leave out.
target_compile_options(redis_tests PRIVATE -fno-elide-constructors)

if(TARGET example_redis)
  add_dependencies(redis_tests example_redis)
  target_compile_definitions(redis_tests PRIVATE "REDIS_EXAMPLE=\"$<TARGET_FILE:example_redis>\"")
endif()
