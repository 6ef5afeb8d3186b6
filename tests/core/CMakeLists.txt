grnm_add_test(core core.cpp)
target_link_libraries(test_core PRIVATE grnm_test_cases)
