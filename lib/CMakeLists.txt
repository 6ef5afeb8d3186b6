target_compile_definitions(grnm_objects PRIVATE GRNM_VERSION="${PROJECT_VERSION}")
target_sources(grnm_objects PRIVATE
  core/buffer.cpp
  core/names.cpp
  core/threads.cpp)
add_subdirectory(io)
