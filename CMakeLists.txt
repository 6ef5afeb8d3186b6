cmake_minimum_required(VERSION 3.21)
project(grnm VERSION 0.2.0 LANGUAGES C CXX
  DESCRIPTION "Large sparse convex optimisation by the generalized regularized Newton method")

option(GRNM_BUILD_PROGRAMS "Build grnm, and grnm-mpi if MPI is found" ${PROJECT_IS_TOP_LEVEL})
option(GRNM_BUILD_TESTS "Build the tests" ${PROJECT_IS_TOP_LEVEL})
option(GRNM_INSTALL "Install the library, its headers and its packages" ${PROJECT_IS_TOP_LEVEL})
option(GRNM_SANITIZE "Build with ASan and UBSan" OFF)
option(GRNM_UNITY_BUILD "Compile each folder as one source, which is faster" ON)
set(GRNM_PYTHON python3 CACHE STRING "The interpreter that runs the tests written in Python")

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

# SKBUILD alone may mean that pip is building a parent project.
if(SKBUILD AND PROJECT_IS_TOP_LEVEL)
  set(GRNM_WHEEL ON)
endif()

set(CMAKE_UNITY_BUILD OFF)  # A parent's would join sources whose names clash.
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
add_compile_options(-Wall -Wextra -Wshadow)
add_compile_options(-fno-math-errno)  # Or no loop with a square root is vectorised.
if(GRNM_SANITIZE)
  add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=all)
  add_link_options(-fsanitize=address,undefined)
endif()

# With paths relative to the checkout, its copies (pip makes one) share compiled objects.
if(CMAKE_CXX_COMPILER_LAUNCHER STREQUAL "ccache")
  set(CMAKE_CXX_COMPILER_LAUNCHER env CCACHE_BASEDIR=${PROJECT_SOURCE_DIR} ccache)
endif()

include(GNUInstallDirs)
include(cmake/Dependencies.cmake)
include(cmake/Linker.cmake)
grnm_require(SuiteSparse::CHOLMOD CHOLMOD)
grnm_require(LAPACK::LAPACK LAPACK)
grnm_require(Eigen3::Eigen Eigen3 NO_MODULE)  # Asking for 3.4 would turn away 5.
grnm_require(hwy::hwy hwy)
grnm_require(fmt::fmt fmt)
find_package(OpenMP REQUIRED COMPONENTS CXX)

# The shared library hides its internals, so their tests link these objects instead.
add_library(grnm_objects OBJECT)
target_include_directories(grnm_objects PUBLIC include lib solvers)
target_link_libraries(grnm_objects PUBLIC
  SuiteSparse::CHOLMOD LAPACK::LAPACK Eigen3::Eigen OpenMP::OpenMP_CXX hwy::hwy fmt::fmt
  ${CMAKE_DL_LIBS})
add_subdirectory(lib)
add_subdirectory(solvers)

# Shared unless BUILD_SHARED_LIBS is set and false. No option declares it, for a parent's sake.
if(DEFINED BUILD_SHARED_LIBS AND NOT BUILD_SHARED_LIBS AND NOT GRNM_WHEEL)
  add_library(grnm STATIC)
else()
  add_library(grnm SHARED)
  target_link_options(grnm PRIVATE LINKER:${GRNM_EXPORTS_FLAG},${GRNM_EXPORTS})
endif()
add_library(grnm::grnm ALIAS grnm)
target_link_libraries(grnm PRIVATE $<BUILD_INTERFACE:grnm_objects>)
target_include_directories(grnm PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
# Only where C++ is enabled: CMake refuses the feature in a C project that has a C++ subproject.
target_compile_features(grnm PUBLIC $<$<BOOL:$<CXX_COMPILER_ID>>:cxx_std_20>)
set_target_properties(grnm PROPERTIES
  VERSION ${PROJECT_VERSION}
  SOVERSION ${PROJECT_VERSION_MAJOR}
  LINK_DEPENDS ${GRNM_EXPORTS})

add_subdirectory(bindings)

if(GRNM_BUILD_PROGRAMS)
  set(MPI_CXX_SKIP_MPICXX ON)
  find_package(MPI COMPONENTS CXX)
  add_subdirectory(cli)
endif()
if(GRNM_INSTALL)
  include(cmake/Install.cmake)
endif()
if(GRNM_BUILD_TESTS)
  enable_testing()
  add_subdirectory(bench)
  add_subdirectory(examples)
  add_subdirectory(tests)
endif()
if(GRNM_UNITY_BUILD)
  include(cmake/Unity.cmake)
  grnm_unify(${PROJECT_SOURCE_DIR})
endif()
