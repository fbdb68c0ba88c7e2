cmake_minimum_required(VERSION 3.21...3.25)

file(STRINGS include/onceflight/version.hpp version_lines REGEX "^#define ONCEFLIGHT_VERSION_")
string(REGEX MATCHALL "[0-9]+" version "${version_lines}")
list(JOIN version . version)

project(onceflight
  VERSION ${version}
  DESCRIPTION "A bounded concurrent cache that computes each key once and takes no lock"
  LANGUAGES CXX)

list(PREPEND CMAKE_MODULE_PATH "${PROJECT_SOURCE_DIR}/cmake")
include(OnceflightOptions)
include(OnceflightTargets)

find_package(Threads REQUIRED)
find_package(Boost 1.74 CONFIG REQUIRED) # Boost.Atomic's headers; nothing of Boost is linked

if(ONCEFLIGHT_BUILD_TESTS)
  enable_testing()
endif()

function(onceflight_add_part enabled folder)
  if(${enabled})
    add_subdirectory(${folder})
  endif()
endfunction()

add_subdirectory(lib)
onceflight_add_part(ONCEFLIGHT_BUILD_REDIS lib/redis)
onceflight_add_part(ONCEFLIGHT_BUILD_REPLAY bench/replay)
onceflight_add_part(ONCEFLIGHT_BUILD_BENCHMARKS bench)
onceflight_add_part(ONCEFLIGHT_BUILD_REDIS_BENCHMARK bench/redis)
onceflight_add_part(ONCEFLIGHT_BUILD_EXAMPLES examples)
onceflight_add_part(ONCEFLIGHT_BUILD_STRESS stress)
onceflight_add_part(ONCEFLIGHT_BUILD_VERIFICATION verification)
onceflight_add_part(ONCEFLIGHT_BUILD_TESTS tests)

if(ONCEFLIGHT_INSTALL)
  include(OnceflightInstall)
endif()
