# A user's project. It takes onceflight from GIT_URL, from SOURCE_DIR, or else from an install prefix.
cmake_minimum_required(VERSION 3.21)
project(consumer LANGUAGES CXX)

# The user's own tests must not turn ours on.
set(BUILD_TESTING ON)

if(GIT_URL)
  include(FetchContent)
  FetchContent_Declare(onceflight GIT_REPOSITORY "${GIT_URL}" GIT_TAG main)
  FetchContent_MakeAvailable(onceflight)
elseif(SOURCE_DIR)
  add_subdirectory("${SOURCE_DIR}" onceflight)
else()
  find_package(onceflight 0.2 REQUIRED)
endif()

add_executable(consumer main.cpp)
target_link_libraries(consumer PRIVATE onceflight::onceflight)

get_property(packages GLOBAL PROPERTY PACKAGES_FOUND)
get_property(packages_not_found GLOBAL PROPERTY PACKAGES_NOT_FOUND)
list(APPEND packages ${packages_not_found})
list(REMOVE_ITEM packages onceflight Threads Boost boost_headers Git)
if(packages)
  message(FATAL_ERROR "onceflight made its user look for: ${packages}")
endif()

if(TARGET onceflight-replay OR TARGET cache_tests OR TARGET example_fibonacci)
  message(FATAL_ERROR "onceflight made its user build more than the library")
endif()

get_target_property(inherited onceflight::onceflight INTERFACE_COMPILE_OPTIONS)
if(inherited OR CMAKE_CXX_FLAGS MATCHES "-Wconversion" OR CMAKE_BUILD_TYPE)
  message(FATAL_ERROR "onceflight changed its user's flags or build type")
endif()
