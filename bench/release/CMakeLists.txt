# An earlier release, read from git and built as the library is, in a namespace of its own.
set(release 4fb91bf)
set(tree "${CMAKE_CURRENT_BINARY_DIR}/${release}")

if(NOT EXISTS "${tree}/lib")
  execute_process(COMMAND git archive "--output=${tree}.tar" ${release} include lib
    WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}" RESULT_VARIABLE failed ERROR_VARIABLE why)
  if(failed)
    message(WARNING "The benchmarks go without release ${release}, which git cannot read: ${why}")
    return()
  endif()
  file(ARCHIVE_EXTRACT INPUT "${tree}.tar" DESTINATION "${tree}")
endif()

file(GLOB sources "${tree}/lib/*.cpp")
add_library(onceflight_release STATIC ${sources})
target_compile_features(onceflight_release PUBLIC cxx_std_20)
target_compile_definitions(onceflight_release PRIVATE onceflight=onceflight_release)
target_include_directories(onceflight_release SYSTEM PUBLIC "${tree}/include")
target_link_libraries(onceflight_release PUBLIC Boost::headers Threads::Threads)
onceflight_compile_as_one(onceflight_release)
set_target_properties(onceflight_release PROPERTIES
  POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden VISIBILITY_INLINES_HIDDEN ON)

add_library(bench_release OBJECT adapter.cpp)
target_include_directories(bench_release PRIVATE ..)
target_link_libraries(bench_release PRIVATE onceflight_release)
onceflight_warnings(bench_release)
target_compile_definitions(bench_release PRIVATE "ONCEFLIGHT_BENCH_RELEASE=\"${release}\"")
