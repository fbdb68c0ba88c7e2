# The checker's memory model with no library, and with the fourth thread that IRIW needs.
list(FILTER checker EXCLUDE REGEX "/(main|platform)\\.cpp$")
onceflight_add_checked(checked_litmus -Og ${checker} main.cpp)
target_include_directories(checked_litmus PRIVATE ..)
target_compile_definitions(checked_litmus PRIVATE ONCEFLIGHT_MODEL_THREADS=4)

add_executable(onceflight-litmus)
target_link_libraries(onceflight-litmus PRIVATE checked_litmus)
