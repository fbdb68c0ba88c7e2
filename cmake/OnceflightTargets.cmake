# The functions that declare onceflight's own targets.

# onceflight_warnings(<target> [<flag>...])
# Our warnings and any more that are named, private to the target so that no user inherits them.
function(onceflight_warnings target)
  if(CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
    target_compile_options(${target} PRIVATE
      -Wall -Wextra -Wconversion ${ARGN} $<$<BOOL:${ONCEFLIGHT_WERROR}>:-Werror>)
  endif()
endfunction()

# onceflight_compile_as_one(<target>)
# Parses the headers once for the whole target, except for tools that want a command for each file.
function(onceflight_compile_as_one target)
  if(NOT CMAKE_EXPORT_COMPILE_COMMANDS)
    set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  endif()
endfunction()

# onceflight_compile_quickly(<target>)
# For code that is never timed: optimising its libraries' templates would double its compile time.
function(onceflight_compile_quickly target)
  onceflight_compile_as_one(${target})
  target_compile_options(${target} PRIVATE $<$<CXX_COMPILER_ID:GNU,Clang>:-O0>)
  if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND CMAKE_CXX_COMPILER_VERSION VERSION_GREATER_EQUAL 12
     AND NOT CMAKE_EXPORT_COMPILE_COMMANDS)
    target_compile_options(${target} PRIVATE -ffold-simple-inlines) # no code for std::move
  endif()
endfunction()

# onceflight_add_executable(<name> SOURCES <file>... [LIBRARIES <target>...] [DEFINITIONS <def>...])
# A program that links the library.
function(onceflight_add_executable name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "SOURCES;LIBRARIES;DEFINITIONS")
  add_executable(${name} ${arg_SOURCES})
  target_link_libraries(${name} PRIVATE onceflight::onceflight ${arg_LIBRARIES})
  target_compile_definitions(${name} PRIVATE ${arg_DEFINITIONS})
  onceflight_warnings(${name})
endfunction()

# onceflight_add_test(<name> ...), with the arguments of onceflight_add_executable.
# A GoogleTest program. Each case is the CTest test <name>.<suite>.<case>, runs in a process of its
# own, and has its folder's name as its label.
function(onceflight_add_test name)
  find_package(GTest CONFIG REQUIRED)
  include(GoogleTest)
  onceflight_add_executable(${name} ${ARGN})
  target_link_libraries(${name} PRIVATE GTest::gmock GTest::gtest_main)
  cmake_path(GET CMAKE_CURRENT_SOURCE_DIR FILENAME label)
  gtest_discover_tests(${name}
    TEST_PREFIX ${name}.
    DISCOVERY_MODE PRE_TEST
    DISCOVERY_TIMEOUT 60
    PROPERTIES LABELS ${label} TIMEOUT 300)
endfunction()
