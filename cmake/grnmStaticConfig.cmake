# The package of the static library, which is installed as grnmConfig.cmake.
include(CMakeFindDependencyMacro)

# The library is C++, even under a program in C.
if(NOT CMAKE_CXX_COMPILER_LOADED)
  enable_language(CXX)
endif()

if(NOT TARGET SuiteSparse::CHOLMOD)
  list(PREPEND CMAKE_MODULE_PATH ${CMAKE_CURRENT_LIST_DIR}/modules)
  find_dependency(CHOLMOD)
  list(POP_FRONT CMAKE_MODULE_PATH)
endif()
find_dependency(LAPACK)
find_dependency(OpenMP COMPONENTS CXX)
find_dependency(hwy)
find_dependency(fmt)
find_dependency(ZLIB)
find_dependency(BZip2)
find_dependency(LibLZMA)
find_dependency(Iconv)

include(${CMAKE_CURRENT_LIST_DIR}/grnmTargets.cmake)
