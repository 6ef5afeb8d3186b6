#include <doctest/doctest.h>

#include <cmath>
#include <numeric>

#include "linear/conjugate_gradients.hpp"
#include "linear/make_solver.hpp"
#include "support/sample.hpp"

namespace grnm::testing {
namespace {

/// A square grid's Laplacian plus a shift, which sets the condition number.
struct GridSystem {
  GridSystem(Index side, double added) : shift(Count{side} * side, added), all(shift.size()) {
    std::iota(all.begin(), all.end(), 0);
    for (const Index j : all) {
      if (j % side > 0) edges.push_back({j, j - 1});
      if (j >= side) edges.push_back({j, j - side});
    }
    slots.resize(edges.size());
    matrix.emplace(side * side, edges, slots);
    assign(1);
    rhs = Random(3).normals(all.size());
  }

  void assign(double weight) {
    Vector values(matrix->slot_count());
    for (std::size_t k = 0; k < edges.size(); ++k) {
      values[slots[k]] = -weight;
      values[edges[k].row] += weight;
      values[edges[k].column] += weight;
    }
    matrix->assign(values);
  }

  /// The solver's work, once its answer has been checked.
  double solve(FaceSolver& solver) {
    const double before = solver.spent();
    Vector x(all.size());
    Vector product(all.size());
    REQUIRE(solver.solve({all, shift, rhs, 1e-8}, x));
    matrix->multiply(x, all, product);
    simd::add_scaled(shift[0], x, product);
    CHECK(distance(product, rhs) < 1e-5);
    return solver.spent() - before;
  }

  std::unique_ptr<FaceSolver> solver(LinearSolver wanted, bool has_room = true) {
    return make_solver(
        *matrix, wanted, 0, [=](double /*bytes*/) { return has_room; }, monitor);
  }

  Reducer alone;
  Monitor monitor{{}, alone};
  Vector shift, rhs;
  std::vector<Index> all, slots;
  std::vector<SparseMatrix::Entry> edges;
  std::optional<SparseMatrix> matrix;
};

TEST_CASE("a well-conditioned system buys no factor, and an ill-conditioned one does") {
  GridSystem easy(120, 10);
  const auto iterating = easy.solver(LinearSolver::automatic);
  CHECK(easy.solve(*iterating) == easy.solve(*easy.solver(LinearSolver::cg)));
  CHECK(iterating->kind() == LinearSolver::cg);

  GridSystem hard(120, 1e-6);
  const auto factoring = hard.solver(LinearSolver::automatic);
  CHECK(hard.solve(*factoring) < hard.solve(*hard.solver(LinearSolver::cg)) / 2);
  CHECK(factoring->kind() == LinearSolver::supernodal);
}

TEST_CASE("at any condition number the work is within a small factor of the better choice") {
  for (int power = -6; power <= 2; ++power) {
    GridSystem system(120, std::pow(10.0, power));
    const double analysis =
        cost::analysis(real(system.matrix->off_diagonal().entries() + system.matrix->size()));
    const double best = std::min(system.solve(*system.solver(LinearSolver::cg)),
                                 system.solve(*system.solver(LinearSolver::supernodal)) + analysis);
    CHECK(system.solve(*system.solver(LinearSolver::automatic)) < 2.5 * best);
  }
}

TEST_CASE("a factor that does not fit in memory is passed over") {
  GridSystem system(60, 1e-6);
  const auto solver = system.solver(LinearSolver::automatic, false);
  system.solve(*solver);
  CHECK(solver->kind() == LinearSolver::cg);
}

TEST_CASE("an old factor preconditions a Hessian that has moved a little") {
  Reducer alone;
  Monitor monitor({}, alone);
  constexpr Index order = 600;
  DenseMatrix matrix(order);
  const auto fill = [&](double scale) {  // The Hilbert matrix, which is very ill-conditioned.
    for (Count k = 0; k < Count{order} * order; ++k) {
      matrix.values()[k] = scale / real(k / order + k % order + 1);
    }
    matrix.changed();
  };
  const auto solver = make_solver(
      matrix, LinearSolver::automatic, 0, [](double /*bytes*/) { return true; }, monitor);
  std::vector<Index> all(order);
  std::iota(all.begin(), all.end(), 0);
  const Vector shift(order, 1e-9);
  const Vector rhs = Random(4).normals(order);
  Vector x(order);
  fill(1);
  REQUIRE(solver->solve({all, shift, rhs, 1e-9}, x));
  REQUIRE(monitor.summary().factorizations == 1);

  fill(1.01);
  REQUIRE(solver->solve({all, shift, rhs, 1e-6}, x));
  CHECK(monitor.summary().factorizations == 1);
  Vector product(order);
  matrix.multiply(x, all, product);
  simd::add_scaled(1e-9, x, product);
  CHECK(distance(product, rhs) < 1e-3);
}

}  // namespace
}  // namespace grnm::testing
