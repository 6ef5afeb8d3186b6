if(NOT GRNM_SANITIZE)
  grnm_add_pytest(python PYTHONPATH=${PROJECT_BINARY_DIR}/python)
endif()
