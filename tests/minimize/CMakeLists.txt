grnm_add_test(minimize convergence.cpp eigen.cpp failures.cpp forms.cpp)
grnm_add_pytest(examples)
