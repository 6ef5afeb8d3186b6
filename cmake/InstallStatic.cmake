# A static library leaves its dependencies to the program, so its packages must name them.
set(static_files ${ZSTD_LIBRARY})
if(DEFLATE_LIBRARY AND DEFLATE_INCLUDE_DIR)
  list(APPEND static_files ${DEFLATE_LIBRARY})
endif()

foreach(library IN ITEMS SuiteSparse::CHOLMOD LAPACK::LAPACK OpenMP::OpenMP_CXX hwy::hwy fmt::fmt
    ZLIB::ZLIB BZip2::BZip2 LibLZMA::LibLZMA Iconv::Iconv ${static_files} ${CMAKE_DL_LIBS})
  target_link_libraries(grnm INTERFACE $<INSTALL_INTERFACE:$<LINK_ONLY:${library}>>)
endforeach()
install(EXPORT grnm NAMESPACE grnm:: FILE grnmTargets.cmake DESTINATION ${package_dir})
install(FILES cmake/grnmStaticConfig.cmake DESTINATION ${package_dir} RENAME grnmConfig.cmake)
install(FILES cmake/FindCHOLMOD.cmake DESTINATION ${package_dir}/modules)

# For pkg-config they go in Libs, as there is no shared library beside it. A C program also needs
# the C++ runtime.
set(runtime ${CMAKE_CXX_IMPLICIT_LINK_LIBRARIES})
list(FILTER runtime INCLUDE REGEX "^(stdc\\+\\+|c\\+\\+|m)$")
set(by_name cholmod hwy fmt z bz2 lzma ${CMAKE_DL_LIBS} ${runtime})
list(TRANSFORM by_name PREPEND -l)
set(libs ${by_name} ${static_files} ${LAPACK_LIBRARIES} ${OpenMP_CXX_LIBRARIES})
if(APPLE)
  list(APPEND libs -liconv)
endif()
list(JOIN libs " " static_libs)
string(PREPEND static_libs " ")
