find_package(ZLIB QUIET)
find_package(LibLZMA QUIET)
find_package(zstd CONFIG QUIET)
find_package(boost_program_options CONFIG QUIET)
find_package(nlohmann_json CONFIG QUIET)
if(NOT (ZLIB_FOUND AND LibLZMA_FOUND AND zstd_FOUND AND boost_program_options_FOUND
        AND nlohmann_json_FOUND))
  # Whoever wants only the library gets it without these.
  set(severity WARNING)
  if(ONCEFLIGHT_BUILD_TESTS OR ONCEFLIGHT_BUILD_BENCHMARKS)
    set(severity FATAL_ERROR)
  endif()
  message(${severity} "onceflight-replay cannot be built. On Debian it needs zlib1g-dev "
    "liblzma-dev libzstd-dev libboost-program-options-dev nlohmann-json3-dev. "
    "-DONCEFLIGHT_BUILD_REPLAY=OFF leaves it out.")
  return()
endif()

set(ONCEFLIGHT_ZSTD $<IF:$<TARGET_EXISTS:zstd::libzstd_shared>,zstd::libzstd_shared,zstd::libzstd_static>
  CACHE INTERNAL "")

# The trace reader, "trace/trace.hpp". The benchmarks link it too.
file(GLOB sources CONFIGURE_DEPENDS trace/*.cpp trace/formats/*.cpp)
add_library(onceflight_trace STATIC ${sources})
target_compile_features(onceflight_trace PUBLIC cxx_std_20)
target_include_directories(onceflight_trace PUBLIC "${CMAKE_CURRENT_SOURCE_DIR}")
target_link_libraries(onceflight_trace PRIVATE ZLIB::ZLIB LibLZMA::LibLZMA ${ONCEFLIGHT_ZSTD}
  nlohmann_json::nlohmann_json)
onceflight_compile_as_one(onceflight_trace)
onceflight_warnings(onceflight_trace)

# What drives the caches and measures them.
file(GLOB sources CONFIGURE_DEPENDS run/*.cpp)
add_library(onceflight_run STATIC ${sources})
target_link_libraries(onceflight_run PUBLIC onceflight_trace onceflight::onceflight)
onceflight_compile_as_one(onceflight_run)
# The caches keep their own unit, so that nothing else competes with them for inlining.
set_source_files_properties(run/designs.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
onceflight_warnings(onceflight_run)

file(GLOB sources CONFIGURE_DEPENDS cli/*.cpp)
onceflight_add_executable(onceflight-replay SOURCES ${sources}
  LIBRARIES onceflight_run Boost::program_options nlohmann_json::nlohmann_json
  DEFINITIONS REPLAY_VERSION="${PROJECT_VERSION}")
onceflight_compile_quickly(onceflight-replay)
