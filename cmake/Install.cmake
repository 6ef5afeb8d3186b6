# The installed tree refers to its own parts by relative paths only, so that it can be moved.
include(CMakePackageConfigHelpers)

set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/grnm)
install(TARGETS grnm EXPORT grnm INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(DIRECTORY include/grnm TYPE INCLUDE)
install(FILES LICENSE TYPE DOC)

get_target_property(library_type grnm TYPE)
if(library_type STREQUAL "SHARED_LIBRARY")
  # Every dependency is private to the shared library, so the targets are the whole package.
  install(EXPORT grnm NAMESPACE grnm:: FILE grnmConfig.cmake DESTINATION ${package_dir})
else()
  include(${CMAKE_CURRENT_LIST_DIR}/InstallStatic.cmake)
endif()
write_basic_package_version_file(grnmConfigVersion.cmake COMPATIBILITY SameMajorVersion)
install(FILES ${PROJECT_BINARY_DIR}/grnmConfigVersion.cmake DESTINATION ${package_dir})

file(RELATIVE_PATH includedir_from_libdir
  ${CMAKE_INSTALL_FULL_LIBDIR} ${CMAKE_INSTALL_FULL_INCLUDEDIR})
configure_file(cmake/grnm.pc.in grnm.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/grnm.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)

if(PROJECT_IS_TOP_LEVEL)
  # One RUNPATH for both copies, so that the built one gets no empty entry: see cli/CMakeLists.txt.
  set_target_properties(grnm PROPERTIES BUILD_WITH_INSTALL_RPATH ON INSTALL_RPATH_USE_LINK_PATH ON)

  set(CPACK_GENERATOR DEB)
  set(CPACK_PACKAGE_CONTACT "the grnm authors")
  set(CPACK_STRIP_FILES ON)
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  set(CPACK_DEBIAN_PACKAGE_SECTION math)
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
  set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
  # Any BLAS would load, but the reference one is many times slower and the pthread build of
  # OpenBLAS fights OpenMP for cores.
  set(CPACK_DEBIAN_PACKAGE_DEPENDS libopenblas0-openmp)
  set(CPACK_DEBIAN_PACKAGE_SUGGESTS openmpi-bin)
  include(CPack)
endif()
