# What holds none of the cache's code. Of the sanitizers it needs only ThreadSanitizer, which must
# see all synchronisation.
add_library(stress_harness OBJECT
  check/checker.cpp
  check/history.cpp
  check/machine.cpp
  harness/jitter.cpp
  harness/violations.cpp
  harness/watchdog.cpp
  subjects/baselines.cpp
  subjects/broken.cpp
  workloads/caller.cpp
  workloads/flight_calls.cpp
  workloads/outcomes.cpp
  workloads/plain_calls.cpp
  workloads/plan.cpp
  workloads/round.cpp
  workloads/soak.cpp
  command_line.cpp
  main.cpp)
target_include_directories(stress_harness PUBLIC .)
target_link_libraries(stress_harness PRIVATE onceflight::onceflight)
target_compile_options(stress_harness PRIVATE -O1 -fno-sanitize=address,undefined)
onceflight_warnings(stress_harness)
onceflight_compile_as_one(stress_harness)

onceflight_add_executable(onceflight-stress
  SOURCES subjects/hazard_cache.cpp harness/heap.cpp harness/payload.cpp
  LIBRARIES stress_harness)
# The stack traces of a hang or a crash name their functions.
set_target_properties(onceflight-stress PROPERTIES ENABLE_EXPORTS ON)

option(ONCEFLIGHT_STRESS_LIBCDS "Stress the libcds back end too" ON)
if(ONCEFLIGHT_STRESS_LIBCDS)
  find_package(LibCDS MODULE REQUIRED)
  target_sources(onceflight-stress PRIVATE subjects/libcds_cache.cpp)
  target_link_libraries(onceflight-stress PRIVATE LibCDS::cds)
  target_compile_definitions(stress_harness PRIVATE STRESS_LIBCDS)
endif()

# This changes the library itself, which then serves no other program of the build folder.
option(ONCEFLIGHT_STRESS_TINY "Tiny limits, and a chance to yield in each basic block" OFF)
if(ONCEFLIGHT_STRESS_TINY)
  target_compile_definitions(onceflight PUBLIC ONCEFLIGHT_TINY_LIMITS)
  target_compile_options(onceflight PRIVATE -fsanitize-coverage=trace-pc)
  set_property(SOURCE subjects/hazard_cache.cpp subjects/libcds_cache.cpp
    APPEND PROPERTY COMPILE_OPTIONS -fsanitize-coverage=trace-pc)
endif()

option(ONCEFLIGHT_STRESS_QUICK "For a short run: optimise only the library as it ships" OFF)
if(ONCEFLIGHT_STRESS_QUICK)
  target_compile_options(stress_harness PRIVATE -Og)
  if(ONCEFLIGHT_STRESS_TINY)
    target_compile_options(onceflight PRIVATE -Og)
    target_compile_options(onceflight-stress PRIVATE -Og)
  endif()
endif()
