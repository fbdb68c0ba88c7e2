if(BUILD_SHARED_LIBS)
  message(STATUS "The tests of cliffs are left out: they call what a shared library hides")
  return()
endif()

onceflight_add_test(cliffs_tests SOURCES memory_test.cpp upkeep_test.cpp ../cache/heap.cpp)
compile_tests_quickly(cliffs_tests)
