# pip builds the Python package. So does an ordinary build, for its tests, if nanobind is at hand.
if(SKBUILD OR (GRNM_BUILD_TESTS AND NOT GRNM_SANITIZE))
  add_subdirectory(python)
endif()
