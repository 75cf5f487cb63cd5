cmake_minimum_required(VERSION 3.21)
project(quantlib_book LANGUAGES CXX)

find_package(quantail 0.1 REQUIRED)
find_library(QUANTLIB QuantLib REQUIRED) # Debian's libquantlib0-dev

add_executable(book book.cpp)
target_link_libraries(book PRIVATE quantail::quantail ${QUANTLIB})
