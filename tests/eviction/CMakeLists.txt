# Hit ratios beside an exact LRU. ONCEFLIGHT_TEST_FULL=1 in the environment adds the largest
# capacities and the real traces, and ONCEFLIGHT_SEED repeats a run's requests.
onceflight_add_test(eviction_tests SOURCES play.cpp shapes_test.cpp)
target_include_directories(eviction_tests PRIVATE "${PROJECT_SOURCE_DIR}/bench")
compile_tests_quickly(eviction_tests)
set_source_files_properties(play.cpp PROPERTIES
  COMPILE_OPTIONS -O1 SKIP_UNITY_BUILD_INCLUSION ON SKIP_PRECOMPILE_HEADERS ON)

if(TARGET onceflight_trace)
  target_sources(eviction_tests PRIVATE traces_test.cpp)
  target_link_libraries(eviction_tests PRIVATE onceflight_trace)
  target_compile_definitions(eviction_tests PRIVATE
    TRACE_FOLDER="${PROJECT_SOURCE_DIR}/../shared/traces")
endif()
