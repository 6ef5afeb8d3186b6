grnm_add_test(interior chains.cpp)
target_link_libraries(test_interior PRIVATE grnm_test_cases)
