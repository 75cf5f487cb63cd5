# Each release's sample engine, unchanged, against the installed library.
cmake_minimum_required(VERSION 3.21)
project(released_engines LANGUAGES CXX)
find_package(quantail 0.1 REQUIRED)

file(GLOB engines */engine.cpp)
foreach(source IN LISTS engines)
  cmake_path(GET source PARENT_PATH release)
  cmake_path(GET release FILENAME release)
  add_executable(engine-${release} ${source})
  target_link_libraries(engine-${release} PRIVATE quantail::quantail)
endforeach()
