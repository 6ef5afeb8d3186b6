# With the compiler under the same name, ccache serves pip's builds from this one.
if(NOT GRNM_SANITIZE)
  grnm_add_pytest(wheel CXX=${CMAKE_CXX_COMPILER})
endif()
