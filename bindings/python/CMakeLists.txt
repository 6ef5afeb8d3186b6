if(NOT GRNM_WHEEL)
  execute_process(COMMAND ${GRNM_PYTHON} -c "import nanobind, sys; print(sys.executable, end='')"
    OUTPUT_VARIABLE Python_EXECUTABLE ERROR_QUIET)
  if(NOT Python_EXECUTABLE)
    message(STATUS "Not building the Python package: GRNM_PYTHON (${GRNM_PYTHON}) lacks nanobind")
    return()
  endif()
endif()

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module ${SKBUILD_SABI_COMPONENT})
execute_process(COMMAND ${Python_EXECUTABLE} -m nanobind --cmake_dir
  OUTPUT_VARIABLE nanobind_DIR OUTPUT_STRIP_TRAILING_WHITESPACE)
find_package(nanobind CONFIG REQUIRED)

# STABLE_ABI takes effect in a wheel for Python 3.12 or later.
file(GLOB module_sources CONFIGURE_DEPENDS src/*.cpp)
nanobind_add_module(grnm_python STABLE_ABI NB_SUPPRESS_WARNINGS ../settings.cpp ${module_sources})
target_link_libraries(grnm_python PRIVATE grnm::grnm)
get_target_property(nanobind_library grnm_python LINK_LIBRARIES)
list(FILTER nanobind_library INCLUDE REGEX "^nanobind")
target_compile_options(${nanobind_library} PRIVATE -w)
set_target_properties(${nanobind_library} PROPERTIES
  UNITY_BUILD ${GRNM_UNITY_BUILD} UNITY_BUILD_BATCH_SIZE 0)

# PYTHONPATH=BUILD/python imports the package from the build tree, with its sources linked in.
set(package ${PROJECT_BINARY_DIR}/python/grnm)
set_target_properties(grnm_python PROPERTIES
  OUTPUT_NAME _core LIBRARY_OUTPUT_DIRECTORY $<1:${package}>)
file(MAKE_DIRECTORY ${package})
file(GLOB sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/grnm grnm/*)
list(REMOVE_ITEM sources __pycache__)
foreach(source IN LISTS sources)
  file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/grnm/${source} ${package}/${source} SYMBOLIC)
endforeach()

if(GRNM_WHEEL)
  set_target_properties(grnm_python PROPERTIES
    BUILD_WITH_INSTALL_RPATH ON INSTALL_RPATH ${GRNM_ORIGIN})
  install(TARGETS grnm_python LIBRARY DESTINATION grnm COMPONENT python)
  # A wheel cannot hold links, so the library goes in once, under the name that the loader seeks.
  install(PROGRAMS $<TARGET_FILE:grnm> DESTINATION grnm COMPONENT python
    RENAME $<TARGET_SONAME_FILE_NAME:grnm>)

  # nanobind is linked statically, with a hash map whose licence is the top of its header.
  set(licences ${SKBUILD_METADATA_DIR}/licenses/nanobind)
  file(GLOB licence ${nanobind_DIR}/../../nanobind-*.dist-info/licenses/LICENSE)
  install(FILES ${licence} ${nanobind_DIR}/../ext/robin_map/include/tsl/robin_map.h
    DESTINATION ${licences} COMPONENT python)
endif()
