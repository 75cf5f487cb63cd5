include(googletest.cmake)

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_executable(quantail_tests ${sources})
quantail_configure(quantail_tests)
target_include_directories(quantail_tests PRIVATE ${PROJECT_SOURCE_DIR}/cpp/src)
target_link_libraries(quantail_tests PRIVATE quantail::quantail GTest::gtest_main)

include(GoogleTest)
gtest_discover_tests(quantail_tests DISCOVERY_TIMEOUT 60)

# The tests of single kernels visit every instruction set, but the others use the widest.
if(QUANTAIL_X86_64)
  foreach(name baseline avx2)
    add_test(NAME EverythingOn.${name} COMMAND quantail_tests --gtest_brief=1 --gtest_filter=-*/*)
    set_tests_properties(EverythingOn.${name} PROPERTIES
      ENVIRONMENT QUANTAIL_SIMD=${name}
      SKIP_REGULAR_EXPRESSION "QUANTAIL_SIMD is '${name}', but"
      COST 100)
  endforeach()
endif()
