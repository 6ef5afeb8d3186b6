add_executable(experiments experiments.cpp)
target_include_directories(experiments PRIVATE ${PROJECT_SOURCE_DIR}/tests)
target_link_libraries(experiments PRIVATE grnm::grnm fmt::fmt)

add_executable(standard_errors standard_errors.cpp)
target_link_libraries(standard_errors PRIVATE grnm_objects)

add_executable(factors factors.cpp)
target_link_libraries(factors PRIVATE grnm_objects)

add_executable(own_loss own_loss.cpp)
target_link_libraries(own_loss PRIVATE grnm::grnm fmt::fmt)

add_executable(terms terms.cpp)
target_link_libraries(terms PRIVATE grnm::grnm fmt::fmt Eigen3::Eigen)
