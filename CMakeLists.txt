cmake_minimum_required(VERSION 3.21)
project(quantail VERSION 0.2.0 LANGUAGES CXX)

if(MSVC)
  message(FATAL_ERROR "quantail's kernels need GCC or Clang. On Windows, install LLVM and set "
    "CXX=clang++ and CMAKE_GENERATOR=Ninja.")
endif()

option(QUANTAIL_INSTALL "Install the library, its headers and its CMake package" ${PROJECT_IS_TOP_LEVEL})
option(QUANTAIL_OPENMP "Use OpenMP if the compiler has it" ON)
option(QUANTAIL_PYTHON "Build the Python extension" OFF)
option(QUANTAIL_TESTS "Build the C++ tests" OFF)
option(QUANTAIL_WERROR "Treat compiler warnings as errors" OFF)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

# Settings for the project's own targets. None of them reaches a consumer.
function(quantail_configure target)
  target_compile_features(${target} PUBLIC cxx_std_17)
  set_target_properties(${target} PROPERTIES
    CXX_STANDARD 17
    CXX_EXTENSIONS OFF
    POSITION_INDEPENDENT_CODE ON
    INTERPROCEDURAL_OPTIMIZATION OFF)
  target_compile_options(${target} PRIVATE
    -Wall -Wextra -Wpedantic -Wshadow $<$<BOOL:${QUANTAIL_WERROR}>:-Werror>)
endfunction()

add_subdirectory(cpp)
if(QUANTAIL_PYTHON)
  add_subdirectory(cpp/bindings)
endif()
if(QUANTAIL_TESTS)
  enable_testing()
  add_subdirectory(tests/cpp)
endif()
