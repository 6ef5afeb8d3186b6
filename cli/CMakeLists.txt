grnm_require(CLI11::CLI11 CLI11)
grnm_require(nlohmann_json::nlohmann_json nlohmann_json)
find_package(Threads REQUIRED)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
list(FILTER sources EXCLUDE REGEX "/main[a-z_]*\\.cpp$")
add_library(grnm_cli_objects OBJECT ${sources})
target_include_directories(grnm_cli_objects PUBLIC .)
target_link_libraries(grnm_cli_objects PUBLIC grnm::grnm
  CLI11::CLI11 nlohmann_json::nlohmann_json fmt::fmt OpenMP::OpenMP_CXX Threads::Threads
  ${CMAKE_DL_LIBS})
# Nothing here is hot, and this halves the time that it takes to compile.
target_compile_options(grnm_cli_objects PRIVATE $<$<CONFIG:Release>:-O1>)

add_custom_target(grnm_programs)
file(RELATIVE_PATH libdir_from_bindir ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})

# CMake ends the RUNPATH of a target that it will install with an empty entry, which the loader
# reads as the current folder. So the program is linked twice: to run here, and to be installed.
function(grnm_add_program target name main)
  add_library(${target}_main OBJECT ${main})
  target_link_libraries(${target}_main PUBLIC grnm_cli_objects ${ARGN})

  add_executable(${target})
  target_link_libraries(${target} PRIVATE ${target}_main grnm_cli_objects)
  set_target_properties(${target} PROPERTIES
    OUTPUT_NAME ${name} RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
  add_dependencies(grnm_programs ${target})

  if(GRNM_INSTALL)
    add_executable(${target}_installed)
    target_link_libraries(${target}_installed PRIVATE ${target}_main grnm_cli_objects)
    set_target_properties(${target}_installed PROPERTIES
      OUTPUT_NAME ${name}
      RUNTIME_OUTPUT_DIRECTORY to_install
      BUILD_WITH_INSTALL_RPATH ON
      INSTALL_RPATH ${GRNM_ORIGIN}/${libdir_from_bindir})
    add_dependencies(${target} ${target}_installed)
    install(TARGETS ${target}_installed)
  endif()
endfunction()

grnm_add_program(grnm_cli grnm main.cpp)
if(MPI_CXX_FOUND)
  grnm_add_program(grnm_mpi grnm-mpi main_mpi.cpp MPI::MPI_CXX)
endif()
