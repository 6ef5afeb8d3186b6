#include <doctest/doctest.h>

#include "linear/conjugate_gradients.hpp"
#include "linear/dense_cholesky.hpp"
#include "linear/sparse_cholesky.hpp"
#include "support/sample.hpp"

namespace grnm::testing {
namespace {

constexpr int size = 40;

/// The Laplacian of a random graph, which is singular, and a dense copy of it.
struct Laplacian {
  Laplacian() {
    Random random(1);
    while (edges.size() < slots.size()) {
      const SparseMatrix::Entry edge{random.below(size), random.below(size)};
      if (edge.row != edge.column) edges.push_back(edge);
    }
    sparse = std::make_unique<SparseMatrix>(size, edges, slots);
    assign(1);
  }

  void assign(double weight) {
    Vector values(sparse->slot_count());
    dense = {};
    for (std::size_t k = 0; k < edges.size(); ++k) {
      const auto [i, j] = edges[k];
      values[slots[k]] = dense.at(i).at(j) = dense.at(j).at(i) -= weight;
      values[i] = dense.at(i).at(i) += weight;
      values[j] = dense.at(j).at(j) += weight;
    }
    sparse->assign(values);
  }

  std::vector<SparseMatrix::Entry> edges;
  std::vector<Index> slots = std::vector<Index>(150);
  std::unique_ptr<SparseMatrix> sparse;
  std::array<std::array<double, size>, size> dense{};
};

TEST_CASE_TEMPLATE("a face solver follows the face, the shift and the values", Solver,
                   DenseCholesky, SparseCholesky, ConjugateGradients) {
  Reducer alone;
  Monitor monitor({}, alone);
  Laplacian matrix;
  Solver solver(*matrix.sparse, monitor);
  Random random(2);
  std::vector<char> free(size, 1);
  Vector x(size);
  for (int round = 0; round < 30; ++round) {
    if (round == 20) matrix.assign(3);
    const Vector shift(size, round < 10 ? 0.1 : 0.5);
    const Vector rhs = random.normals(size);
    std::vector<Index> face;
    for (Index j = 0; j < size; ++j) {
      if (random.chance(0.05)) free[j] ^= 1;
      if (free[j] != 0) face.push_back(j);
    }
    REQUIRE(solver.solve({face, shift, rhs}, x));
    Vector product = x;  // Off the face, x itself must be zero.
    Vector expected(size);
    for (const Index i : face) {
      product[i] = shift[i] * x[i] + simd::dot(matrix.dense.at(i), x);
      expected[i] = rhs[i];
    }
    CHECK(distance(product, expected) < 1e-12);
  }

  const std::vector<Index> face = {0, 1, 2, 3};
  const Vector ones(size, 1.0);
  matrix.assign(-5);
  CHECK_FALSE(solver.solve({face, ones, ones}, x));
  matrix.assign(1);
  CHECK(solver.solve({face, ones, ones}, x));
}

TEST_CASE("CHOLMOD declines a matrix or a factor with more entries than it can count") {
  Reducer alone;
  Monitor monitor({}, alone);
  const Laplacian matrix;
  const auto bytes_within = [&](Count most_entries) {
    return SparseCholesky(*matrix.sparse, monitor, LinearSolver::cholmod, most_entries)
        .factor_bytes();
  };
  CHECK(bytes_within(matrix.sparse->slot_count() - 1) == infinity);
  CHECK(bytes_within(matrix.sparse->slot_count()) == infinity);  // The factor has fill.
  CHECK(bytes_within(size * (size + 1) / 2) < infinity);
}

}  // namespace
}  // namespace grnm::testing
