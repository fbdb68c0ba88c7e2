# A user's project that takes the Redis tier from an install prefix.
cmake_minimum_required(VERSION 3.21)
project(redis_consumer LANGUAGES CXX)

find_package(onceflight REQUIRED COMPONENTS redis)

add_executable(by_cmake main.cpp)
target_link_libraries(by_cmake PRIVATE onceflight::redis)
