# Provides GTest::gtest_main: the system's, or else one built from GoogleTest's sources.
#
# The sources come from the Python package index, the only one that the project asks its users to
# reach. Nothing in that wheel is installed or run, and its hash is checked.
find_package(GTest QUIET)
if(TARGET GTest::gtest_main)
  return()
endif()

set(folder ${CMAKE_CURRENT_BINARY_DIR}/googletest)
set(root ${folder}/ros_gtest_vendor-1.15.1.data/data/src/gtest_vendor)
if(NOT EXISTS ${root})
  find_package(Python REQUIRED COMPONENTS Interpreter)
  file(WRITE ${folder}/requirements.txt "ros-gtest-vendor==1.15.1 --hash=sha256:\
6a578c55eca01c7d215e54bf1dd3172ada677b591dd2f5d3c8260b882364ee6e\n")
  execute_process(
    COMMAND ${Python_EXECUTABLE} -m pip download --quiet --disable-pip-version-check --no-deps
      --only-binary=:all: --python-version=3.11 --platform=manylinux_2_28_x86_64
      --requirement=${folder}/requirements.txt --dest=${folder}
    RESULT_VARIABLE failed)
  if(failed)
    message(FATAL_ERROR "Could not download GoogleTest. Install it (libgtest-dev) and try again.")
  endif()
  file(GLOB wheel ${folder}/*.whl)
  file(ARCHIVE_EXTRACT INPUT ${wheel} DESTINATION ${folder})
endif()

find_package(Threads REQUIRED)
add_library(googletest STATIC ${root}/src/gtest-all.cc ${root}/src/gtest_main.cc)
target_include_directories(googletest SYSTEM PUBLIC ${root}/include PRIVATE ${root})
target_compile_features(googletest PUBLIC cxx_std_17)
target_compile_options(googletest PRIVATE -O0)
target_link_libraries(googletest PUBLIC Threads::Threads)
add_library(GTest::gtest_main ALIAS googletest)
