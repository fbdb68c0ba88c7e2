# Every setting of the build. docs/building.md describes them.

# A parent project's BUILD_TESTING is about its own tests, never ours.
set(ONCEFLIGHT_BUILD_TESTS OFF)
if(PROJECT_IS_TOP_LEVEL)
  option(BUILD_TESTING "Build the tests and the examples" ON)
  option(BUILD_SHARED_LIBS "Build a shared library" OFF)
  set(ONCEFLIGHT_BUILD_TESTS ${BUILD_TESTING})

  if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "The kind of build" FORCE)
  endif()
  if(NOT DEFINED CMAKE_CXX_STANDARD)
    set(CMAKE_CXX_STANDARD 20)
  endif()
  set(CMAKE_CXX_EXTENSIONS OFF)
endif()

option(ONCEFLIGHT_PORTABLE "Use no Linux system call and no x86 instruction" OFF)
option(ONCEFLIGHT_BUILD_REDIS "Build onceflight::redis, if hiredis is found" ON)
option(ONCEFLIGHT_BUILD_REPLAY "Build onceflight-replay" ${PROJECT_IS_TOP_LEVEL})
option(ONCEFLIGHT_BUILD_EXAMPLES "Build the examples" ${ONCEFLIGHT_BUILD_TESTS})
option(ONCEFLIGHT_BUILD_BENCHMARKS "Build the benchmarks and their peers' adapters" OFF)
option(ONCEFLIGHT_BUILD_REDIS_BENCHMARK "Build the Redis tier's benchmark" ${ONCEFLIGHT_BUILD_BENCHMARKS})
option(ONCEFLIGHT_BUILD_STRESS "Build the stress tests" OFF)
option(ONCEFLIGHT_BUILD_VERIFICATION "Build the Relacy models" OFF)
option(ONCEFLIGHT_INSTALL "Generate the install rules" ON)
option(ONCEFLIGHT_TEST_LIBCDS "Run the tests on the libcds back end too" ON)
option(ONCEFLIGHT_WERROR "Make warnings in onceflight's own targets errors" OFF)
set(ONCEFLIGHT_TEST_SUITES "" CACHE STRING "Folders of tests/ to build; empty for all")
set(ONCEFLIGHT_SANITIZER "" CACHE STRING "address (with undefined), thread, or empty")

if(ONCEFLIGHT_SANITIZER STREQUAL "address")
  set(sanitizer_flags -fsanitize=address,undefined -fno-sanitize-recover=all)
elseif(ONCEFLIGHT_SANITIZER STREQUAL "thread")
  set(sanitizer_flags -fsanitize=thread)
  # GCC warns that ThreadSanitizer ignores fences. That can add a report, never hide one.
  add_compile_options($<$<CXX_COMPILER_ID:GNU>:-Wno-tsan>)
elseif(ONCEFLIGHT_SANITIZER)
  message(FATAL_ERROR
    "ONCEFLIGHT_SANITIZER is \"${ONCEFLIGHT_SANITIZER}\"; it takes address, thread or nothing")
endif()
if(ONCEFLIGHT_SANITIZER)
  # These follow the build type's flags: assertions on, line numbers, and a quick compile.
  add_compile_options(${sanitizer_flags} -O1 -g1 -UNDEBUG -fno-omit-frame-pointer)
  add_link_options(${sanitizer_flags})
endif()
