grnm_add_test(io
  forms.cpp
  labels.cpp
  layouts.cpp
  liblinear.cpp
  models.cpp
  output.cpp
  ranks.cpp
  round_trip.cpp
  sources.cpp
  tables.cpp)

# At toy size, so that the benchmark cannot rot. It fails if the two readers disagree.
if(TARGET grnm_python AND NOT GRNM_SANITIZE)
  add_test(NAME reading_benchmark
    COMMAND ${GRNM_PYTHON} -B ${PROJECT_SOURCE_DIR}/bench/reading.py --megabytes 0.2 --repeats 1)
  set_tests_properties(reading_benchmark PROPERTIES ENVIRONMENT PYTHONPATH=${PROJECT_BINARY_DIR}/python)
endif()
