# The top CMakeLists.txt of a copy of the last release that has no library. Its examples, manual and
# tests are built by its own CMake files, against today's library as it is installed.
cmake_minimum_required(VERSION 3.21)
project(release LANGUAGES CXX)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_EXTENSIONS OFF)
set(ONCEFLIGHT_TEST_LIBCDS ON)
list(PREPEND CMAKE_MODULE_PATH "${PROJECT_SOURCE_DIR}/cmake")
include(OnceflightTargets)
enable_testing()

find_package(onceflight 0.1 REQUIRED) # as the release's manual has it

add_subdirectory(examples)
foreach(suite async cache classic docs front)
  add_subdirectory(tests/${suite})
endforeach()

# The replay tool is tested as a user runs it. The suite's other files call its private classes.
find_package(nlohmann_json CONFIG REQUIRED)
onceflight_add_test(replay_tests SOURCES tests/replay/tool_test.cpp
  LIBRARIES nlohmann_json::nlohmann_json
  DEFINITIONS REPLAY_TOOL="${CMAKE_PREFIX_PATH}/bin/onceflight-replay")
target_include_directories(replay_tests PRIVATE bench/replay)
