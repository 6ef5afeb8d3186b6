grnm_add_test(verdicts
  hard_fits.cpp
  hard_functions.cpp
  larger_fits.cpp
  methods.cpp
  penalties.cpp
  random_fits.cpp
  random_functions.cpp)
target_link_libraries(test_verdicts PRIVATE grnm_test_cases)
if(NOT GRNM_SANITIZE)
  grnm_add_pytest(verdicts_python PYTHONPATH=${PROJECT_BINARY_DIR}/python)
endif()
