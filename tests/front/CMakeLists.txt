onceflight_add_test(front_tests SOURCES front_test.cpp)
compile_tests_quickly(front_tests)

if(ONCEFLIGHT_TEST_LIBCDS)
  find_package(LibCDS REQUIRED)
  onceflight_add_test(libcds_back_end_tests SOURCES libcds_test.cpp LIBRARIES LibCDS::cds)
  compile_tests_quickly(libcds_back_end_tests)
endif()
