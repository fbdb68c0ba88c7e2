# Defines the target onceflight::hiredis if hiredis is there, for the build and for the installed
# package. Debian 12's own HiredisConfig.cmake has no target, and succeeds without the library.

find_path(ONCEFLIGHT_HIREDIS_INCLUDE_DIR hiredis/hiredis.h)
find_library(ONCEFLIGHT_HIREDIS_LIBRARY hiredis)
mark_as_advanced(ONCEFLIGHT_HIREDIS_INCLUDE_DIR ONCEFLIGHT_HIREDIS_LIBRARY)

if(ONCEFLIGHT_HIREDIS_INCLUDE_DIR AND ONCEFLIGHT_HIREDIS_LIBRARY AND NOT TARGET onceflight::hiredis)
  add_library(onceflight::hiredis UNKNOWN IMPORTED)
  set_target_properties(onceflight::hiredis PROPERTIES
    IMPORTED_LOCATION "${ONCEFLIGHT_HIREDIS_LIBRARY}"
    INTERFACE_INCLUDE_DIRECTORIES "${ONCEFLIGHT_HIREDIS_INCLUDE_DIR}")
endif()
