grnm_add_test(objective derivatives.cpp
  exposure.cpp late_entry.cpp losses.cpp own_loss.cpp smoothing.cpp)
target_link_libraries(test_objective PRIVATE grnm_test_cases)
