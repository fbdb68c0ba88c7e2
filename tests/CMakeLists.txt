# Each folder is a suite.
set(suites ${ONCEFLIGHT_TEST_SUITES})
if(NOT suites)
  file(GLOB suites CONFIGURE_DEPENDS RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" */CMakeLists.txt)
  list(TRANSFORM suites REPLACE "/CMakeLists.txt$" "")
  if(NOT ONCEFLIGHT_BUILD_REPLAY)
    list(REMOVE_ITEM suites replay)
  endif()
  if(NOT ONCEFLIGHT_BUILD_EXAMPLES)
    list(REMOVE_ITEM suites docs)
  endif()
endif()

# The headers that most tests parse. Other compilers and the linter go without, and so notice a
# missing include.
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND NOT CMAKE_EXPORT_COMPILE_COMMANDS)
  find_package(GTest CONFIG REQUIRED)
  file(CONFIGURE OUTPUT test_headers.cpp CONTENT "")
  add_library(test_headers OBJECT EXCLUDE_FROM_ALL "${CMAKE_CURRENT_BINARY_DIR}/test_headers.cpp")
  target_link_libraries(test_headers PRIVATE onceflight::onceflight GTest::gmock)
  target_precompile_headers(test_headers PRIVATE
    <gmock/gmock.h> <onceflight/cache.hpp> <future> <random> <thread>)
  onceflight_compile_quickly(test_headers)
endif()

function(compile_tests_quickly target)
  onceflight_compile_quickly(${target})
  if(TARGET test_headers)
    target_precompile_headers(${target} REUSE_FROM test_headers)
    target_compile_options(${target} PRIVATE -Wno-error=invalid-pch) # other flags only lose time
  endif()
endfunction()

# What `scripts/test.sh --quick` builds: every suite's programs, but those that it does not run.
add_custom_target(quick_tests)

foreach(suite IN LISTS suites)
  add_subdirectory(${suite})
  get_directory_property(targets DIRECTORY ${suite} BUILDSYSTEM_TARGETS)
  list(FILTER targets INCLUDE REGEX "_tests$")
  list(FILTER targets EXCLUDE REGEX "^libcds_")
  if(targets)
    add_dependencies(quick_tests ${targets})
  endif()
endforeach()
