grnm_add_test(matrix kernels.cpp)
target_link_libraries(test_matrix PRIVATE grnm_test_cases)
