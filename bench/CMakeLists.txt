# The benchmarks. README.md gives their method.

if(NOT TARGET onceflight_trace)
  message(FATAL_ERROR "The benchmarks need the trace reader: set ONCEFLIGHT_BUILD_REPLAY=ON")
endif()

find_package(benchmark CONFIG REQUIRED)
find_package(absl CONFIG REQUIRED)
find_package(TBB CONFIG REQUIRED)
find_package(LibCDS REQUIRED)
find_package(libcuckoo CONFIG REQUIRED) # for its version, which its headers do not give
find_library(ROCKSDB_LIBRARY rocksdb REQUIRED)

# Objects, not archives: a design enrols itself, so nothing refers to its file.
function(onceflight_add_bench_part name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "SOURCES;LIBRARIES")
  add_library(${name} OBJECT ${arg_SOURCES})
  target_include_directories(${name} PUBLIC "${CMAKE_CURRENT_SOURCE_DIR}")
  target_link_libraries(${name} PUBLIC onceflight::onceflight ${arg_LIBRARIES})
  onceflight_warnings(${name})
endfunction()

onceflight_add_bench_part(bench_suites
  SOURCES
    main.cpp
    harness/design.cpp harness/experiment.cpp harness/process.cpp harness/threads.cpp
    harness/workload.cpp
    suites/growth.cpp suites/instructions.cpp suites/latency.cpp suites/shapes.cpp
    suites/stampede.cpp suites/throughput.cpp suites/traces.cpp
  LIBRARIES benchmark::benchmark onceflight_trace)

string(TOUPPER "${CMAKE_BUILD_TYPE}" build_type)
string(STRIP "${CMAKE_CXX_FLAGS} ${CMAKE_CXX_FLAGS_${build_type}}" flags)
set_property(SOURCE main.cpp PROPERTY COMPILE_DEFINITIONS
  "ONCEFLIGHT_BENCH_COMPILER=\"${CMAKE_CXX_COMPILER_ID} ${CMAKE_CXX_COMPILER_VERSION} ${flags}\"")

onceflight_add_bench_part(bench_peers
  SOURCES
    adapters/abseil.cpp adapters/baselines.cpp adapters/floor.cpp adapters/libcds.cpp
    adapters/libcuckoo.cpp adapters/rocksdb.cpp adapters/tbb.cpp
  LIBRARIES absl::flat_hash_map absl::hash TBB::tbb LibCDS::cds "${ROCKSDB_LIBRARY}")

set_property(SOURCE adapters/libcuckoo.cpp PROPERTY COMPILE_DEFINITIONS
  "ONCEFLIGHT_BENCH_LIBCUCKOO=\"${libcuckoo_VERSION}\"")

onceflight_add_bench_part(bench_onceflight SOURCES adapters/onceflight.cpp)

set(parts bench_suites bench_peers bench_onceflight)

add_subdirectory(release)
if(TARGET bench_release)
  list(APPEND parts bench_release)
endif()

# For tuning: after a change to the cache, it has the fewest files to compile again.
onceflight_add_executable(onceflight-bench-core LIBRARIES ${parts})
set_target_properties(onceflight-bench-core PROPERTIES EXCLUDE_FROM_ALL ON)

onceflight_add_executable(onceflight-bench
  SOURCES adapters/features.cpp adapters/fronts.cpp adapters/libcds_back_end.cpp
  LIBRARIES ${parts})
