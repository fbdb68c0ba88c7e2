# The model checker: the library's own sources, on the seam in checker/.
find_path(RELACY_INCLUDE_DIR relacy/context.hpp REQUIRED)
set(ONCEFLIGHT_CHECKED_TREE "${PROJECT_SOURCE_DIR}" CACHE PATH
  "The folder with the include/ and lib/ to check; the mutants have a copy of their own")

# onceflight_add_checked(<name> <optimisation> <file>...)
function(onceflight_add_checked name optimisation)
  add_library(${name} OBJECT ${ARGN})
  target_compile_features(${name} PRIVATE cxx_std_20)
  target_include_directories(${name} PRIVATE
    . "${ONCEFLIGHT_CHECKED_TREE}/include" "${ONCEFLIGHT_CHECKED_TREE}/lib")
  target_include_directories(${name} SYSTEM PRIVATE "${RELACY_INCLUDE_DIR}")
  target_compile_definitions(${name} PRIVATE
    ONCEFLIGHT_TINY_LIMITS [[ONCEFLIGHT_SEAM="checker/seam.hpp"]])
  # Relacy switches stacks with longjmp, and replaces only the unsized operator delete.
  target_compile_options(${name} PRIVATE ${optimisation} -U_FORTIFY_SOURCE -fno-sized-deallocation)
  onceflight_warnings(${name})
  onceflight_compile_as_one(${name})
endfunction()

file(GLOB checker CONFIGURE_DEPENDS checker/*.cpp)
file(GLOB models CONFIGURE_DEPENDS models/*.cpp)
file(GLOB library CONFIGURE_DEPENDS "${ONCEFLIGHT_CHECKED_TREE}/lib/*/*.cpp")
list(FILTER library EXCLUDE REGEX "/platform\\.cpp$|/lib/redis/")

# A search spends its time in the checker, so the rest is built quickly.
onceflight_add_checked(checked_seam -O2 ${checker})
onceflight_add_checked(checked_models -Og ${models})
onceflight_add_checked(checked_library -Og ${library})
target_include_directories(checked_models PRIVATE stand_ins)

add_executable(onceflight-verify)
target_link_libraries(onceflight-verify PRIVATE checked_seam checked_models checked_library)

# The generated mutants face the tests too, so those link the copy, with its assertions on.
if(ONCEFLIGHT_BUILD_TESTS AND NOT ONCEFLIGHT_CHECKED_TREE STREQUAL PROJECT_SOURCE_DIR)
  set_property(TARGET onceflight PROPERTY SOURCES
    ${library} "${ONCEFLIGHT_CHECKED_TREE}/lib/base/platform.cpp")
  target_include_directories(onceflight BEFORE PRIVATE "${ONCEFLIGHT_CHECKED_TREE}/lib")
  target_compile_options(onceflight PRIVATE -UNDEBUG)
endif()

add_subdirectory(litmus)
add_subdirectory(steps)
