# The Redis tier's benchmark. docs/redis.md gives its method.
if(NOT TARGET onceflight::redis)
  return()
endif()
include(onceflight-hiredis)

# It starts its server and its processes as the tests do.
set(support "${PROJECT_SOURCE_DIR}/tests/redis")
onceflight_add_executable(onceflight-bench-redis
  SOURCES main.cpp "${support}/processes.cpp" LIBRARIES onceflight::redis onceflight::hiredis)
target_include_directories(onceflight-bench-redis PRIVATE "${support}")
