# These folders are projects of their own, which `scripts/test.sh --packages` builds outside the
# checkout. This target only gives their files to the linter and to editors.
add_library(package_sources OBJECT EXCLUDE_FROM_ALL
  consumer/main.cpp plugin/host.cpp plugin/plugin.cpp unloading/host.cpp unloading/plugin.cpp)
target_link_libraries(package_sources PRIVATE onceflight::onceflight)
onceflight_warnings(package_sources)
target_sources(package_sources PRIVATE redis/main.cpp no_exceptions/calls.cpp no_exceptions/main.cpp)
