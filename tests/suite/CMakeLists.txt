if(GRNM_BUILD_PROGRAMS AND NOT GRNM_SANITIZE)
  grnm_add_pytest(suite)
endif()
