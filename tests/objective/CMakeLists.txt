grnm_add_test(objective derivatives.cpp losses.cpp)
target_link_libraries(test_objective PRIVATE grnm_test_cases)
