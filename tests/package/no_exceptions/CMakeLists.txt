# A program without exceptions, and one of which only a half has them, linked in both orders.
cmake_minimum_required(VERSION 3.21)
project(no_exceptions LANGUAGES CXX)

find_package(onceflight REQUIRED)
link_libraries(onceflight::onceflight)

add_library(with OBJECT calls.cpp)
add_library(without OBJECT calls.cpp)
add_library(main OBJECT main.cpp)
add_executable(pure main.cpp $<TARGET_OBJECTS:without>)
target_compile_options(without PRIVATE -fno-exceptions)
target_compile_options(pure PRIVATE -fno-exceptions -fno-rtti)

add_executable(without_first $<TARGET_OBJECTS:without> $<TARGET_OBJECTS:with> $<TARGET_OBJECTS:main>)
add_executable(with_first $<TARGET_OBJECTS:main> $<TARGET_OBJECTS:with> $<TARGET_OBJECTS:without>)
