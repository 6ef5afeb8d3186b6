target_sources(grnm PRIVATE
  settings.cpp c/boundary.cpp c/data.cpp c/fit.cpp c/inference.cpp c/minimize.cpp c/model.cpp
  c/options.cpp c/table.cpp)

# pip builds the Python package. So does an ordinary build, for its tests, if nanobind is at hand.
if(GRNM_WHEEL OR (GRNM_BUILD_TESTS AND NOT GRNM_SANITIZE))
  add_subdirectory(python)
endif()
