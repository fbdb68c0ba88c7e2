file(GLOB sources CONFIGURE_DEPENDS *_test.cpp)
onceflight_add_test(calls_tests SOURCES ${sources})
compile_tests_quickly(calls_tests)
