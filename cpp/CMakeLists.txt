file(GLOB_RECURSE sources CONFIGURE_DEPENDS src/*.cpp)
list(FILTER sources EXCLUDE REGEX "kernels/table\\.cpp$")

add_library(quantail ${sources})
add_library(quantail::quantail ALIAS quantail)
quantail_configure(quantail)
# Source stays compatible between releases, but the binary interface need not.
set_target_properties(quantail PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION})
target_include_directories(quantail
  PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
  PRIVATE src)
# A folder is compiled as one unit, which halves the time, unless CMAKE_UNITY_BUILD is off.
if(NOT DEFINED CMAKE_UNITY_BUILD OR CMAKE_UNITY_BUILD)
  set_target_properties(quantail PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
  foreach(source IN LISTS sources)
    cmake_path(GET source PARENT_PATH folder)
    cmake_path(GET folder FILENAME folder)
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${folder})
  endforeach()
endif()
# Compensated sums must not be fused. No errno is read, and without it square roots vectorise.
target_compile_options(quantail PRIVATE -ffp-contract=off -fno-math-errno)
# Otherwise GCC inlines no exported function of position-independent code.
target_compile_options(quantail PRIVATE $<$<CXX_COMPILER_ID:GNU>:-fno-semantic-interposition>)

# The kernels are compiled once for each instruction set, each in its own namespace.
function(quantail_add_kernels name)
  add_library(quantail_${name} OBJECT src/kernels/table.cpp)
  quantail_configure(quantail_${name})
  target_include_directories(quantail_${name} PRIVATE src)
  target_compile_definitions(quantail_${name} PRIVATE QUANTAIL_ISA=${name})
  target_compile_options(quantail_${name} PRIVATE -ffp-contract=fast -fno-math-errno ${ARGN})
  target_sources(quantail PRIVATE $<TARGET_OBJECTS:quantail_${name}>)
endfunction()

quantail_add_kernels(baseline)
include(CheckCXXSymbolExists)
check_cxx_symbol_exists(__x86_64__ "" QUANTAIL_X86_64)
if(QUANTAIL_X86_64)
  quantail_add_kernels(avx2 -mavx2 -mfma)
  quantail_add_kernels(avx512 -mavx512f -mavx512dq -mfma)
  target_compile_definitions(quantail PRIVATE QUANTAIL_X86_KERNELS)
endif()

find_package(Threads REQUIRED)
target_link_libraries(quantail PRIVATE Threads::Threads)
if(QUANTAIL_OPENMP)
  find_package(OpenMP COMPONENTS CXX)
  if(OpenMP_CXX_FOUND)
    target_link_libraries(quantail PRIVATE OpenMP::OpenMP_CXX)
    set(QUANTAIL_USES_OPENMP TRUE)
  else()
    message(WARNING "OpenMP was not found, so quantail will run on one thread.")
  endif()
endif()

if(QUANTAIL_INSTALL)
  include(install.cmake)
endif()
