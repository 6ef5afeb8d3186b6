// A user's program with communicators of its own: even and odd ranks fit separate models.
#include <cstdio>
#include <grnm/grnm.hpp>
#include <grnm/mpi.hpp>
#include <vector>

namespace {

// Rank r gives r * scale bytes of value r, so that rank 0 gives none.
bool gathers_in_order(grnm::Communicator& ranks, std::size_t scale) {
  std::vector<std::byte> expected;
  for (int rank = 0; rank < ranks.size(); ++rank) {
    expected.resize(expected.size() + rank * scale, static_cast<std::byte>(rank));
  }
  const std::vector mine(ranks.rank() * scale, static_cast<std::byte>(ranks.rank()));
  return ranks.gather(mine) == expected;
}

}  // namespace

int main(int argc, char** argv) {
  int provided = 0;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
  grnm::MpiCommunicator world(MPI_COMM_WORLD);
  for (const std::size_t scale : {0, 3, 9'000'000}) {
    if (!gathers_in_order(world, scale)) MPI_Abort(MPI_COMM_WORLD, 1);
  }

  MPI_Comm half = MPI_COMM_NULL;
  MPI_Comm_split(MPI_COMM_WORLD, world.rank() % 2, 0, &half);
  grnm::MpiCommunicator ranks(half);
  const double l1 = world.rank() % 2 == 0 ? 0.01 : 0.1;
  const auto data = grnm::read_libsvm(argv[1], {.communicator = &ranks});
  const auto fit = grnm::fit(data, {.l1 = l1, .communicator = &ranks});
  std::printf("%g %zu %.17g\n", l1, data.y.size(), fit.summary.objective);
  MPI_Finalize();
}
