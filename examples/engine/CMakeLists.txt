cmake_minimum_required(VERSION 3.21)
project(engine LANGUAGES CXX)

if(QUANTAIL_SOURCE) # a checkout
  add_subdirectory(${QUANTAIL_SOURCE} quantail)
else() # an installed copy
  find_package(quantail 0.1 REQUIRED)
endif()

add_executable(engine engine.cpp)
target_link_libraries(engine PRIVATE quantail::quantail)
