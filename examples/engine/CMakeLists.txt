cmake_minimum_required(VERSION 3.21)
project(engine LANGUAGES C CXX) # a C program needs CXX too, to link the library

if(QUANTAIL_SOURCE) # a checkout
  add_subdirectory(${QUANTAIL_SOURCE} quantail)
else() # an installed copy
  find_package(quantail 0.1 REQUIRED)
endif()

add_executable(engine engine.cpp)
add_executable(pricer_cpp pricer.cpp)
add_executable(pricer_c pricer.c)
foreach(program engine pricer_cpp pricer_c)
  target_link_libraries(${program} PRIVATE quantail::quantail)
endforeach()
