#include "linear/sparse_cholesky.hpp"

#include <doctest/doctest.h>

#include <Eigen/Cholesky>
#include <cstdlib>
#include <map>
#include <numeric>

#include "linear/ordering.hpp"
#include "support/sample.hpp"

namespace grnm::testing {
namespace {

struct Graph {
  Index size = 0;
  std::vector<SparseMatrix::Entry> edges{};
};

Graph mesh(Index across, Index down, Index layers = 1) {
  Graph graph{across * down * layers};
  for (Index j = 0; j < graph.size; ++j) {
    if (j % across > 0) graph.edges.push_back({j, j - 1});
    if (j / across % down > 0) graph.edges.push_back({j, j - across});
    if (j >= across * down) graph.edges.push_back({j, j - across * down});
  }
  return graph;
}

/// The levels of the small factor come first.
Graph crossed(Index small, Index large, int rows) {
  Random random(1);
  Graph graph{small + large};
  for (int i = 0; i < rows; ++i) {
    graph.edges.push_back({random.below(small), small + random.below(large)});
  }
  return graph;
}

Graph random_graph(Index nodes, int edges) {
  Random random(2);
  Graph graph{nodes};
  for (int k = 0; k < edges; ++k) {
    const Index j = 1 + random.below(nodes - 1);
    graph.edges.push_back({j, random.below(j)});
  }
  return graph;
}

Graph with_hub(Graph graph) {
  for (Index j = 0; j < graph.size; ++j) graph.edges.push_back({graph.size, j});
  ++graph.size;
  return graph;
}

Graph side_by_side(Graph graph, const Graph& other) {
  for (const auto [i, j] : other.edges) graph.edges.push_back({graph.size + i, graph.size + j});
  graph.size += other.size;
  return graph;
}

/// A graph's Laplacian with random weights, and a solver for it.
struct Network {
  explicit Network(Graph given, LinearSolver wanted = LinearSolver::automatic,
                   const char* tuning = "")
      : graph(std::move(given)), slots(graph.edges.size()), matrix(graph.size, graph.edges, slots) {
    setenv("GRNM_TUNING", tuning, 1);  // NOLINT(concurrency-mt-unsafe)
    monitor.emplace(Limits{}, alone);
    unsetenv("GRNM_TUNING");  // NOLINT(concurrency-mt-unsafe)
    solver.emplace(matrix, *monitor, wanted);
    std::iota(face.begin(), face.end(), 0);
    reweigh();
  }

  void reweigh() {
    Vector values(matrix.slot_count());
    for (std::size_t k = 0; k < slots.size(); ++k) {
      weights[k] = random.uniform(0.1, 1);
      values[slots[k]] -= weights[k];
      values[graph.edges[k].row] += weights[k];
      values[graph.edges[k].column] += weights[k];
    }
    matrix.assign(values);
  }

  Vector solve() {
    Vector x(graph.size);
    REQUIRE(solver->solve({face, shift, rhs}, x));
    return x;
  }

  [[nodiscard]] Vector dense_answer() const {
    Eigen::MatrixXd h = Eigen::VectorXd::Map(shift.data(), graph.size).asDiagonal();
    for (std::size_t k = 0; k < slots.size(); ++k) {
      const auto [i, j] = graph.edges[k];
      h(i, i) += weights[k];
      h(j, j) += weights[k];
      h(i, j) = h(j, i) -= weights[k];
    }
    const Eigen::VectorXd b = Eigen::VectorXd::Map(rhs.data(), graph.size)(face);
    const Eigen::VectorXd answer = Eigen::MatrixXd(h(face, face)).llt().solve(b);
    Vector x(graph.size);
    for (Index k = 0; k < answer.size(); ++k) x[face[k]] = answer[k];
    return x;
  }

  Graph graph;
  std::vector<Index> slots;
  SparseMatrix matrix;
  Random random{3};
  Vector weights = Vector(slots.size());
  Vector shift = Vector(graph.size, 0.05);
  Vector rhs = random.normals(graph.size);
  std::vector<Index> face = std::vector<Index>(graph.size);
  Reducer alone;
  std::optional<Monitor> monitor;
  std::optional<SparseCholesky> solver;
};

std::vector<Graph> small_graphs() {
  return {mesh(1, 1),
          Graph{30},
          mesh(300, 1),
          mesh(27, 26),
          with_hub(mesh(9, 9, 8)),
          crossed(211, 400, 4000),
          random_graph(600, 3000),
          random_graph(150, 9000),
          side_by_side(side_by_side(mesh(7, 7, 7), Graph{5}), random_graph(200, 2000))};
}

bool is_order(std::vector<Index> order, Index count) {
  std::vector<Index> all(count);
  std::iota(all.begin(), all.end(), 0);
  std::ranges::sort(order);
  return order == all;
}

TEST_CASE("a sparse factor gives the dense answer as the face and the values change") {
  for (const Graph& graph : small_graphs()) {
    std::map<double, Vector> answers;  // Each network draws the same numbers.
    for (const auto& setting : {std::pair{1, LinearSolver::supernodal},
                                {2, LinearSolver::automatic},
                                {5, LinearSolver::supernodal},
                                {2, LinearSolver::cholmod}}) {
      const int threads = setting.first;
      CAPTURE(graph.size);
      CAPTURE(threads);
      const ThreadScope scope(threads);
      Network network(graph, setting.second);
      const auto all = network.face;
      for (const double held : {0.0, 0.004, 0.5, 0.1}) {
        if (held == 0.1) network.reweigh();
        network.face = all;
        std::erase_if(network.face, [&](Index /*j*/) { return network.random.chance(held); });
        if (!answers.contains(held)) answers[held] = network.dense_answer();
        CHECK(distance(network.solve(), answers[held]) < 1e-10);
      }
      if (setting.second != LinearSolver::automatic)
        CHECK(network.solver->kind() == setting.second);
    }
  }
}

TEST_CASE("a pivot that is negative or not a number is refused wherever it is") {
  const ThreadScope scope(2);
  LinearSolver wanted = LinearSolver::supernodal;
  SUBCASE("by grnm") {}
  SUBCASE("by CHOLMOD") { wanted = LinearSolver::cholmod; }
  Network network(mesh(9, 9, 9), wanted);
  const Vector expected = network.solve();
  Vector x(expected.size());
  for (Index j = 0; j < network.graph.size; j += 13) {
    const double kept = std::exchange(network.shift[j], j % 2 == 0 ? -7 : NAN);
    CHECK_FALSE(network.solver->solve({network.face, network.shift, network.rhs}, x));
    network.shift[j] = kept;
  }
  CHECK(network.solve() == expected);
}

TEST_CASE("the default leaves a thin factor to CHOLMOD") {
  CHECK(Network(mesh(3000, 1)).solver->kind() == LinearSolver::cholmod);
  CHECK(Network(mesh(15, 15, 15)).solver->kind() == LinearSolver::supernodal);
}

TEST_CASE("dissection orders each variable once, whatever the number of threads") {
  auto graphs = small_graphs();
  graphs.push_back(with_hub(side_by_side(mesh(150, 90), mesh(20, 20, 20))));
  for (const Graph& graph : graphs) {
    std::vector<Index> slots(graph.edges.size());
    const SparseMatrix matrix(graph.size, graph.edges, slots);
    const auto order = dissection_order(matrix.off_diagonal());
    CHECK(is_order(order, graph.size));
    const ThreadScope scope(3);
    CHECK(dissection_order(matrix.off_diagonal()) == order);
  }
}

TEST_CASE("dissection lowers the cost of a mesh, with or without an intercept") {
  for (const Graph& graph : {mesh(25, 25, 25), with_hub(mesh(25, 25, 25))}) {
    Network dissected(graph);
    Network plain(graph, LinearSolver::automatic, "dissection=0");
    CHECK(dissected.solver->factor_cost() < 0.7 * plain.solver->factor_cost());
    CHECK(distance(dissected.solve(), plain.solve()) < 1e-10);
  }
}

}  // namespace
}  // namespace grnm::testing
