file(GLOB sources CONFIGURE_DEPENDS
  base/*.cpp memory/*.cpp table/*.cpp eviction/*.cpp expiry/*.cpp cache/*.cpp)

add_library(onceflight ${sources})
add_library(onceflight::onceflight ALIAS onceflight)
target_compile_features(onceflight PUBLIC cxx_std_20)
target_include_directories(onceflight PUBLIC "$<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>")
target_include_directories(onceflight PRIVATE .)
target_link_libraries(onceflight PUBLIC Boost::headers Threads::Threads)
if(ONCEFLIGHT_PORTABLE)
  target_compile_definitions(onceflight PUBLIC ONCEFLIGHT_PORTABLE)
endif()
onceflight_warnings(onceflight -Wshadow)
onceflight_compile_as_one(onceflight)

# One library serves code with and without exceptions, whatever a parent project's flags say.
target_compile_options(onceflight PRIVATE $<$<CXX_COMPILER_ID:GNU,Clang>:-fexceptions>)

# A hit on a value that expires reads the clock, so no stub stands between it and the C library.
if(CMAKE_EXECUTABLE_FORMAT STREQUAL "ELF")
  target_compile_options(onceflight PRIVATE
    $<$<CXX_COMPILER_ID:GNU,Clang>:-fno-plt -fno-semantic-interposition>)
endif()

# Most of the cache is in here, so a parent project that chose no optimisation level gets -O2.
if(NOT CMAKE_CXX_FLAGS MATCHES "(^| )-O")
  target_compile_options(onceflight BEFORE PRIVATE $<$<CONFIG:>:-O2>)
endif()

# A program exports the variables that are one per process. Else a shared object that it loads with
# dlopen would use copies of its own, and neither side would see the other's hazard pointers.
if(CMAKE_EXECUTABLE_FORMAT STREQUAL "ELF")
  set(exports 14process_domain 15attached_record
    17libcds_attachment6stage_ 17libcds_attachment9exit_key_
    17libcds_attachment10handovers_ 17libcds_attachment8current_
    17libcds_attachment8orphans_ 17libcds_attachment10has_ended_)
  list(TRANSFORM exports REPLACE ".+" "-Wl,--export-dynamic-symbol=_ZN10onceflight6detail\\0E")
  target_link_options(onceflight INTERFACE ${exports})
endif()

# The static library is position-independent too, so that it can go into a shared object.
# Before 1.0 each minor version has its own ABI.
set_target_properties(onceflight PROPERTIES
  POSITION_INDEPENDENT_CODE ON
  CXX_VISIBILITY_PRESET hidden
  VISIBILITY_INLINES_HIDDEN ON
  VERSION ${PROJECT_VERSION}
  SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
