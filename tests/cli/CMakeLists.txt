if(GRNM_BUILD_PROGRAMS)
  grnm_add_pytest(cli GRNM_SANITIZE=$<BOOL:${GRNM_SANITIZE}>)
endif()
