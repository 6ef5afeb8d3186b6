cmake_minimum_required(VERSION 3.21)
project(consumer CXX)
set(CMAKE_CXX_STANDARD 14)  # grnm::grnm must raise this by itself.

if(ROUTE STREQUAL "subdirectory")
  add_subdirectory(${GRNM_SOURCE} grnm)
elseif(ROUTE STREQUAL "fetch")
  include(FetchContent)
  FetchContent_Declare(grnm SOURCE_DIR ${GRNM_SOURCE})
  FetchContent_MakeAvailable(grnm)
else()
  find_package(grnm 0.1 REQUIRED)
endif()

add_executable(consumer main.cpp)
target_link_libraries(consumer PRIVATE grnm::grnm)
