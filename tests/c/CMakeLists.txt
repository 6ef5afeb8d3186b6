# Strict C99 against the shared library, as a user's program.
foreach(name IN ITEMS constraints errors groups inference minimize regression table)
  add_executable(test_c_${name} ${name}.c)
  set_target_properties(test_c_${name} PROPERTIES C_STANDARD 99 C_EXTENSIONS OFF)
  target_compile_options(test_c_${name} PRIVATE -pedantic-errors)
  target_compile_definitions(test_c_${name} PRIVATE GRNM_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
  target_link_libraries(test_c_${name} PRIVATE grnm::grnm m)
  add_test(NAME c_${name} COMMAND test_c_${name})
endforeach()
