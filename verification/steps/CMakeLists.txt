# The shipped sources on a machine that runs one step at a time. See README.md.

# The library as one translation unit, with machine.cpp in place of lib/base/platform.cpp.
file(GLOB sources CONFIGURE_DEPENDS "${ONCEFLIGHT_CHECKED_TREE}/lib/*/*.cpp")
list(FILTER sources EXCLUDE REGEX "/platform\\.cpp$|/lib/redis/")
list(TRANSFORM sources REPLACE "(.+)" "#include \"\\1\"\n")
string(JOIN "" includes ${sources})
file(CONFIGURE OUTPUT library.cpp CONTENT "@includes@" @ONLY)

set(steps_source "${CMAKE_CURRENT_SOURCE_DIR}")
set(steps_binary "${CMAKE_CURRENT_BINARY_DIR}")

# onceflight_add_stepped(<name> [<definition>...]): the program of the calling folder's main.cpp.
function(onceflight_add_stepped name)
  add_executable(${name} main.cpp "${steps_source}/machine.cpp" "${steps_binary}/library.cpp")
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${steps_binary}")
  target_compile_features(${name} PRIVATE cxx_std_20)
  target_include_directories(${name} PRIVATE
    "${steps_source}" "${PROJECT_SOURCE_DIR}/include" "${ONCEFLIGHT_CHECKED_TREE}/lib")
  target_compile_definitions(${name} PRIVATE "ONCEFLIGHT_SEAM=\"${steps_source}/seam.hpp\"" ${ARGN})
  target_compile_options(${name} PRIVATE -Og) # the least time to build and run
  onceflight_warnings(${name})
endfunction()

add_subdirectory(freeze)
add_subdirectory(sharing)
