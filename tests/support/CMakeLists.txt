# Seeded regression problems, and solvers of its own to judge the answers.
add_library(grnm_test_cases STATIC
  cases.cpp
  convex_program.cpp
  crossed_cases.cpp
  judge.cpp
  partial_likelihood.cpp
  reference.cpp
  reference_program.cpp
  row_loss.cpp
  sample.cpp)
target_include_directories(grnm_test_cases PUBLIC .. ${PROJECT_SOURCE_DIR}/include)
target_link_libraries(grnm_test_cases PUBLIC fmt::fmt)

# Tests that use it spend their time in the library, and optimising them would double their build.
# The sanitizers are for the library, and would make the judge take most of that time.
target_compile_options(grnm_test_cases PRIVATE -O1 -fno-sanitize=all INTERFACE -O0)
