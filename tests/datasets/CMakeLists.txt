if(NOT GRNM_SANITIZE)
  grnm_add_pytest(datasets PYTHONPATH=${PROJECT_SOURCE_DIR}/datasets)
endif()
