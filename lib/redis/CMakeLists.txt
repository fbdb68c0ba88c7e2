# The optional Redis tier, built where hiredis is found.
include(onceflight-hiredis)
if(NOT TARGET onceflight::hiredis)
  message(STATUS "onceflight::redis is left out, for hiredis was not found (libhiredis-dev)")
  return()
endif()

add_library(onceflight_redis address.cpp connection.cpp link.cpp session.cpp socket.cpp tier.cpp)
add_library(onceflight::redis ALIAS onceflight_redis)
target_link_libraries(onceflight_redis PUBLIC onceflight::onceflight PRIVATE onceflight::hiredis)
onceflight_warnings(onceflight_redis)
onceflight_compile_as_one(onceflight_redis)
set_target_properties(onceflight_redis PROPERTIES
  EXPORT_NAME redis
  OUTPUT_NAME onceflight-redis
  POSITION_INDEPENDENT_CODE ON
  CXX_VISIBILITY_PRESET hidden
  VISIBILITY_INLINES_HIDDEN ON
  VERSION ${PROJECT_VERSION}
  SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
