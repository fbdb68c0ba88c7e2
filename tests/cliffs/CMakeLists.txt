onceflight_add_test(cliffs_tests SOURCES memory_test.cpp upkeep_test.cpp ../cache/heap.cpp)
compile_tests_quickly(cliffs_tests)
