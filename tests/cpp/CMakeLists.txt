include(googletest.cmake)

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_executable(quantail_tests ${sources})
quantail_configure(quantail_tests)
target_include_directories(quantail_tests PRIVATE ${PROJECT_SOURCE_DIR}/cpp/src)
target_link_libraries(quantail_tests PRIVATE quantail::quantail GTest::gtest_main)

include(GoogleTest)
gtest_discover_tests(quantail_tests DISCOVERY_TIMEOUT 60)
