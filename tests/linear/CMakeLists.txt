grnm_add_test(linear dense.cpp face_solvers.cpp ladder.cpp sparse_cholesky.cpp stopping.cpp)
target_link_libraries(test_linear PRIVATE grnm_test_cases)
target_compile_definitions(test_linear PRIVATE EIGEN_DONT_PARALLELIZE)
