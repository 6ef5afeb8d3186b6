grnm_add_test(linear face_solvers.cpp)
target_link_libraries(test_linear PRIVATE grnm_test_cases)
