# The install rules, the CMake and pkg-config packages, and the .deb. An install prefix can be moved.

include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

install(TARGETS onceflight EXPORT onceflight INCLUDES DESTINATION "${CMAKE_INSTALL_INCLUDEDIR}")
install(DIRECTORY include/onceflight TYPE INCLUDE)
install(FILES LICENSE DESTINATION "${CMAKE_INSTALL_DATAROOTDIR}/doc/onceflight" RENAME copyright)

if(TARGET onceflight-replay)
  install(TARGETS onceflight-replay)
  if(BUILD_SHARED_LIBS AND NOT DEFINED CMAKE_INSTALL_RPATH)
    file(RELATIVE_PATH bin_to_lib "${CMAKE_INSTALL_FULL_BINDIR}" "${CMAKE_INSTALL_FULL_LIBDIR}")
    set_target_properties(onceflight-replay PROPERTIES INSTALL_RPATH "$ORIGIN/${bin_to_lib}")
  endif()
endif()

# find_package(onceflight)
set(package_dir "${CMAKE_INSTALL_LIBDIR}/cmake/onceflight")
set(version_file "${PROJECT_BINARY_DIR}/onceflight-config-version.cmake")
# A program that asks for an earlier minor version still compiles.
write_basic_package_version_file("${version_file}" COMPATIBILITY SameMajorVersion)
install(EXPORT onceflight
  NAMESPACE onceflight:: FILE onceflight-targets.cmake DESTINATION "${package_dir}")
install(FILES cmake/onceflight-config.cmake "${version_file}" DESTINATION "${package_dir}")

# pkg-config
set(pc_dir "${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig")
file(RELATIVE_PATH pc_to_include "${pc_dir}" "${CMAKE_INSTALL_FULL_INCLUDEDIR}")
set(pc_cflags -pthread)
if(NOT Boost_INCLUDE_DIRS IN_LIST CMAKE_CXX_IMPLICIT_INCLUDE_DIRECTORIES)
  string(APPEND pc_cflags " -I${Boost_INCLUDE_DIRS}")
endif()
if(ONCEFLIGHT_PORTABLE)
  string(APPEND pc_cflags " -DONCEFLIGHT_PORTABLE")
endif()
get_property(pc_link_options TARGET onceflight PROPERTY INTERFACE_LINK_OPTIONS)
list(JOIN pc_link_options " " pc_link_options)
configure_file(cmake/onceflight.pc.in onceflight.pc @ONLY)
install(FILES "${PROJECT_BINARY_DIR}/onceflight.pc" DESTINATION "${CMAKE_INSTALL_LIBDIR}/pkgconfig")

# The Redis tier has an export and a pkg-config file of its own, so that the core needs no hiredis.
if(TARGET onceflight_redis)
  install(TARGETS onceflight_redis EXPORT onceflight-redis)
  install(EXPORT onceflight-redis
    NAMESPACE onceflight:: FILE onceflight-redis-targets.cmake DESTINATION "${package_dir}")
  install(FILES cmake/onceflight-hiredis.cmake DESTINATION "${package_dir}")
  configure_file(cmake/onceflight-redis.pc.in onceflight-redis.pc @ONLY)
  install(FILES "${PROJECT_BINARY_DIR}/onceflight-redis.pc"
    DESTINATION "${CMAKE_INSTALL_LIBDIR}/pkgconfig")
  if(BUILD_SHARED_LIBS AND NOT DEFINED CMAKE_INSTALL_RPATH)
    set_target_properties(onceflight_redis PROPERTIES INSTALL_RPATH "$ORIGIN")
  endif()
  set(CPACK_DEBIAN_PACKAGE_SUGGESTS libhiredis-dev)
endif()

if(PROJECT_IS_TOP_LEVEL)
  set(CPACK_GENERATOR DEB)
  set(CPACK_PACKAGE_CONTACT "the onceflight authors")
  set(CPACK_PACKAGE_DESCRIPTION "The C++20 library and the onceflight-replay tool.")
  set(CPACK_RESOURCE_FILE_LICENSE "${PROJECT_SOURCE_DIR}/LICENSE")
  set(CPACK_STRIP_FILES ON)
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  set(CPACK_DEBIAN_PACKAGE_SECTION libdevel)
  set(CPACK_DEBIAN_PACKAGE_DEPENDS "libboost-dev (>= 1.74)")
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
  include(CPack)
endif()
