if(NOT TARGET grnm_mpi)
  return()
endif()

add_executable(mpi_user user.cpp)
target_link_libraries(mpi_user PRIVATE grnm::grnm MPI::MPI_CXX)

# Open MPI leaks by design, from libraries that it has unloaded by the time ASan looks.
grnm_add_pytest(mpi MPIEXEC=${MPIEXEC_EXECUTABLE} ASAN_OPTIONS=detect_leaks=0)
