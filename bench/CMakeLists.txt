cmake_minimum_required(VERSION 3.21)
project(quantail_bench LANGUAGES CXX)

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

find_package(benchmark QUIET)
if(NOT TARGET benchmark::benchmark_main)
  message(STATUS "Fetching Google Benchmark. Offline, install it (libbenchmark-dev) instead.")
  include(FetchContent)
  set(BENCHMARK_ENABLE_TESTING OFF)
  FetchContent_Declare(benchmark
    GIT_REPOSITORY https://github.com/google/benchmark.git GIT_TAG v1.9.5 GIT_SHALLOW ON)
  FetchContent_MakeAvailable(benchmark)
endif()

add_subdirectory(.. quantail)

file(GLOB sources CONFIGURE_DEPENDS native/*.cpp)
add_executable(quantail_bench ${sources})
quantail_configure(quantail_bench)
target_link_libraries(quantail_bench PRIVATE quantail::quantail benchmark::benchmark_main)
