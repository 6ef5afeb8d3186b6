// CHOLMOD's own factor beside grnm's supernodal one, on the Laplacians of some graphs.

#include <cholmod.h>
#include <fmt/format.h>

#include <numeric>
#include <random>

#include "linear/sparse_cholesky.hpp"

namespace grnm {
namespace {

struct Graph {
  std::string name;
  Index size;
  std::vector<SparseMatrix::Entry> edges{};
};

Graph grid(Index across, Index down, Index layers) {
  Graph graph{
      fmt::format("a {} x {}{} grid", across, down, layers > 1 ? fmt::format(" x {}", layers) : ""),
      across * down * layers};
  for (Index j = 0; j < graph.size; ++j) {
    if (j % across > 0) graph.edges.push_back({j, j - 1});
    if (j / across % down > 0) graph.edges.push_back({j, j - across});
    if (j >= across * down) graph.edges.push_back({j, j - across * down});
  }
  return graph;
}

Graph band(Index size, Index width) {
  Graph graph{fmt::format("a band of {} x {}", size, width), size};
  for (Index j = 0; j < size; ++j) {
    for (Index i = std::max(j - width, 0); i < j; ++i) graph.edges.push_back({j, i});
  }
  return graph;
}

Graph crossed(Index few, Index many, int rows) {
  Graph graph{fmt::format("crossed factors of {} and {} levels", few, many), few + many};
  std::mt19937 random(1);  // NOLINT(cert-msc*): the same graph on each run.
  for (int i = 0; i < rows; ++i) {
    graph.edges.push_back(
        {static_cast<Index>(random() % few), few + static_cast<Index>(random() % many)});
  }
  return graph;
}

/// The best of some runs, in milliseconds.
struct Times {
  double analysis = infinity;
  double factor = infinity;  ///< With one solve, once the memory is in place.
  LinearSolver kind{};
};

void time_once(const SparseMatrix& matrix, LinearSolver wanted, Times& best) {
  Reducer alone;
  Monitor monitor({}, alone);
  std::vector<Index> all(matrix.size());
  std::iota(all.begin(), all.end(), 0);
  const Vector rhs(all.size(), 1.0);
  Vector x(all.size());
  const Clock analysis;
  SparseCholesky solver(matrix, monitor, wanted);
  best.analysis = std::min(best.analysis, 1e3 * analysis.seconds());
  for (const double added : {1.0, 2.0}) {
    const Vector shift(all.size(), added);
    const Clock factor;
    if (!solver.solve({all, shift, rhs}, x)) throw std::runtime_error("no factor");
    best.factor = std::min(best.factor, 1e3 * factor.seconds());
  }
  best.kind = solver.kind();
}

void compare(const Graph& graph) {
  std::vector<Index> slots(graph.edges.size());
  SparseMatrix matrix(graph.size, graph.edges, slots);
  Vector values(matrix.slot_count());
  for (std::size_t k = 0; k < slots.size(); ++k) {
    --values[slots[k]];
    ++values[graph.edges[k].row];
    ++values[graph.edges[k].column];
  }
  matrix.assign(values);
  Times cholmod;
  Times one_thread;
  Times all_threads;
  Times automatic;
  const Clock clock;
  for (int run = 0; run < 2 || clock.seconds() < 0.3; ++run) {
    time_once(matrix, LinearSolver::cholmod, cholmod);
    time_once(matrix, LinearSolver::supernodal, all_threads);
    const ThreadScope serial(1);
    time_once(matrix, LinearSolver::supernodal, one_thread);
  }
  time_once(matrix, LinearSolver::automatic, automatic);
  fmt::print("| {} | {:.3g} | {:.3g} | {:.3g} | {:.3g} | {:.2f} | `{}` |\n", graph.name,
             cholmod.analysis, cholmod.factor, one_thread.factor, all_threads.factor,
             cholmod.factor / all_threads.factor, name(automatic.kind));
}

}  // namespace
}  // namespace grnm

int main() try {
  using namespace grnm;
  const ThreadScope all(0);
  fmt::print("SuiteSparse {}.{}, {}, {} threads\n\n", SUITESPARSE_MAIN_VERSION,
             SUITESPARSE_SUB_VERSION, blas_name(), thread_count());
  fmt::print(
      "| graph | analysis | `cholmod` | `supernodal`, one thread | `supernodal` | ratio | default "
      "|\n| --- | ---: | ---: | ---: | ---: | ---: | --- |\n");
  for (const Graph& graph :
       {grid(12, 12, 1), band(100000, 2), band(100000, 8), band(20000, 40), grid(100, 100, 1),
        grid(500, 500, 1), grid(30, 30, 30), crossed(2000, 20000, 100000)}) {
    compare(graph);
  }
} catch (const std::exception& error) {
  fmt::print(stderr, "{}\n", error.what());
  return 1;
}
