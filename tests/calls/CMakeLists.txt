file(GLOB sources CONFIGURE_DEPENDS *_test.cpp)
onceflight_add_test(calls_tests SOURCES ${sources})
onceflight_compile_quickly(calls_tests)
