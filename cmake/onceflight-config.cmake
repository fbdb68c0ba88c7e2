include(CMakeFindDependencyMacro)
find_dependency(Threads)
find_dependency(Boost 1.74 CONFIG)

include("${CMAKE_CURRENT_LIST_DIR}/onceflight-targets.cmake")

# onceflight::redis is there if it was installed and hiredis is found. The core needs neither.
set(onceflight_redis_FOUND FALSE)
if(EXISTS "${CMAKE_CURRENT_LIST_DIR}/onceflight-redis-targets.cmake")
  include("${CMAKE_CURRENT_LIST_DIR}/onceflight-hiredis.cmake")
  if(TARGET onceflight::hiredis)
    include("${CMAKE_CURRENT_LIST_DIR}/onceflight-redis-targets.cmake")
    set(onceflight_redis_FOUND TRUE)
  endif()
endif()
if(onceflight_FIND_REQUIRED_redis AND NOT onceflight_redis_FOUND)
  set(onceflight_FOUND FALSE)
  set(onceflight_NOT_FOUND_MESSAGE
    "onceflight::redis needs hiredis (libhiredis-dev), both here and where onceflight was built")
endif()
