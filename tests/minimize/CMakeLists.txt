grnm_add_test(minimize
  autodiff.cpp convergence.cpp derivatives.cpp eigen.cpp failures.cpp forms.cpp scale.cpp)
grnm_add_pytest(examples)
