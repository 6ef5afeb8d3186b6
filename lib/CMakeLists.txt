target_compile_definitions(grnm_objects PRIVATE
  GRNM_VERSION="${PROJECT_VERSION}" EIGEN_DONT_PARALLELIZE)
file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
target_sources(grnm_objects PRIVATE ${sources})
# Highway includes this file once for each instruction set.
set_source_files_properties(matrix/simd.cpp TARGET_DIRECTORY grnm_objects
  PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
add_subdirectory(io)
