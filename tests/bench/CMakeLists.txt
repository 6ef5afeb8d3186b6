grnm_add_test(race race.cpp)

if(TARGET grnm_python AND GRNM_BUILD_PROGRAMS AND NOT GRNM_SANITIZE)
  grnm_add_pytest(bench PYTHONPATH=${PROJECT_BINARY_DIR}/python)
endif()
