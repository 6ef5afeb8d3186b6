file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
target_sources(grnm_objects PRIVATE ${sources})
