# Plugins for a host that knows nothing of onceflight, and that unloads them while a thread that has
# used them still runs.
cmake_minimum_required(VERSION 3.21)
project(unloading LANGUAGES CXX)

find_package(onceflight REQUIRED)
find_package(Threads REQUIRED)
find_library(cds cds REQUIRED)

add_executable(host host.cpp)
target_link_libraries(host PRIVATE Threads::Threads ${CMAKE_DL_LIBS})

add_library(plain MODULE plugin.cpp)
add_library(libcds MODULE plugin.cpp)
target_compile_definitions(libcds PRIVATE ON_LIBCDS)
target_link_libraries(libcds PRIVATE ${cds})

# GCC's unique symbols would keep a plugin loaded, and so hide the faults.
file(WRITE "${PROJECT_BINARY_DIR}/exports" "{ global: run; local: *; };")
foreach(plugin plain libcds)
  target_link_libraries(${plugin} PRIVATE onceflight::onceflight)
  target_link_options(${plugin} PRIVATE "-Wl,--version-script=${PROJECT_BINARY_DIR}/exports")
endforeach()
