# The rules are compiled once, against test_cache.hpp, and linked with each back end. Those that
# replace operator new get a program of their own, so that a sanitizer still checks the others'.
find_package(GTest CONFIG REQUIRED)

function(add_objects name)
  add_library(${name} OBJECT ${ARGN})
  target_link_libraries(${name} PRIVATE onceflight::onceflight GTest::gtest)
  onceflight_warnings(${name})
endfunction()

# These hold none of the cache's code, so they are compiled the quickest way. ThreadSanitizer alone
# must see them, for their latches.
function(add_rules name)
  add_objects(${name} ${ARGN})
  compile_tests_quickly(${name})
  target_compile_options(${name} PRIVATE -fno-sanitize=address,undefined)
endfunction()

add_rules(cache_rules bound_test.cpp calls_test.cpp expiry_test.cpp flight_test.cpp listener_test.cpp
  model_test.cpp process_test.cpp refresh_test.cpp ticket_test.cpp weight_test.cpp)
add_rules(cache_heap_rules heap.cpp heap_test.cpp interruption_test.cpp)
add_objects(cache_support support.cpp)
compile_tests_quickly(cache_support)

# A whole program is one test: under a sanitizer, starting it takes longer than most cases do.
function(add_program name)
  onceflight_add_executable(${name} ${ARGN})
  target_link_libraries(${name} PRIVATE cache_support GTest::gtest_main)
  add_test(NAME ${name} COMMAND ${name})
  set_tests_properties(${name} PROPERTIES LABELS cache TIMEOUT 300)
endfunction()

function(add_back_end name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "LIBRARIES;DEFINITIONS")
  add_objects(${name}_under_test test_cache.cpp)
  target_link_libraries(${name}_under_test PUBLIC ${arg_LIBRARIES})
  target_compile_definitions(${name}_under_test PUBLIC ${arg_DEFINITIONS})
  add_program(${name}_tests LIBRARIES ${name}_under_test cache_rules)
  add_program(${name}_heap_tests SOURCES types_test.cpp
    LIBRARIES ${name}_under_test cache_heap_rules)
  compile_tests_quickly(${name}_heap_tests)
endfunction()

add_back_end(cache)
if(ONCEFLIGHT_TEST_LIBCDS)
  find_package(LibCDS MODULE REQUIRED)
  add_back_end(libcds_cache LIBRARIES LibCDS::cds DEFINITIONS ONCEFLIGHT_TEST_ON_LIBCDS)
endif()
