# onceflight_add_example(<name> [TIMED] [LIBRARIES <target>...] [TEST_ARGUMENTS <argument>...])
# Builds <name>.cpp. Its test wants exit status 0 and the output in expected/<name>.txt.
# Only one that prints the cache's own time is optimised.
function(onceflight_add_example name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "TIMED" "" "LIBRARIES;TEST_ARGUMENTS")
  onceflight_add_executable(example_${name} SOURCES ${name}.cpp LIBRARIES ${arg_LIBRARIES})
  if(NOT arg_TIMED)
    onceflight_compile_quickly(example_${name})
  endif()
  set_target_properties(example_${name} PROPERTIES OUTPUT_NAME ${name})
  set(command ${CMAKE_CROSSCOMPILING_EMULATOR} $<TARGET_FILE:example_${name}> ${arg_TEST_ARGUMENTS})
  add_test(NAME example.${name}
    COMMAND ${CMAKE_COMMAND} "-DCOMMAND=${command}"
      -DEXPECTED=${CMAKE_CURRENT_SOURCE_DIR}/expected/${name}.txt
      -P ${CMAKE_CURRENT_SOURCE_DIR}/check_output.cmake)
  set_tests_properties(example.${name} PROPERTIES LABELS examples TIMEOUT 120)
endfunction()

onceflight_add_example(fibonacci)
onceflight_add_example(slow_task TIMED TEST_ARGUMENTS 5)
onceflight_add_example(stampede TEST_ARGUMENTS 5)
onceflight_add_example(lookup_service)

onceflight_add_example(weights)
onceflight_add_example(expiry)
onceflight_add_example(refresh)
onceflight_add_example(removal_listener)
onceflight_add_example(update)
onceflight_add_example(bulk_load)
onceflight_add_example(resolver)

onceflight_add_example(fronts)
onceflight_add_example(asio)
# Boost 1.74 does not know that Clang has standard coroutines.
target_compile_definitions(example_asio PRIVATE BOOST_ASIO_HAS_CO_AWAIT=1)

# It needs a server, so tests/redis/ runs it.
if(TARGET onceflight::redis)
  onceflight_add_executable(example_redis SOURCES redis.cpp LIBRARIES onceflight::redis)
  onceflight_compile_quickly(example_redis)
  set_target_properties(example_redis PROPERTIES OUTPUT_NAME redis)
endif()
