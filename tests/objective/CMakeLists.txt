grnm_add_test(objective derivatives.cpp late_entry.cpp losses.cpp own_loss.cpp)
target_link_libraries(test_objective PRIVATE grnm_test_cases)
