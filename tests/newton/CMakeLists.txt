grnm_add_test(newton exact_fit.cpp step.cpp theorems.cpp)
