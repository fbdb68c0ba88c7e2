find_package(ZLIB REQUIRED)
find_package(LibLZMA REQUIRED)
find_package(zstd CONFIG REQUIRED)
find_package(nlohmann_json CONFIG REQUIRED)

onceflight_add_test(replay_tests
  SOURCES encoding_test.cpp format_test.cpp layout_test.cpp measure_test.cpp optimum_test.cpp
    tool_test.cpp
  LIBRARIES onceflight_run ZLIB::ZLIB LibLZMA::LibLZMA ${ONCEFLIGHT_ZSTD} nlohmann_json::nlohmann_json
  DEFINITIONS REPLAY_TOOL="$<TARGET_FILE:onceflight-replay>"
    TRACE_FOLDER="${PROJECT_SOURCE_DIR}/../shared/traces")
add_dependencies(replay_tests onceflight-replay)
compile_tests_quickly(replay_tests)
