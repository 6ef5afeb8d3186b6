#include <doctest/doctest.h>

#include <Eigen/Cholesky>

#include "linear/woodbury.hpp"
#include "support/sample.hpp"

namespace grnm::testing {
namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;

MatrixXd normal_matrix(Index rows, Index columns, int seed) {
  return MatrixXd::Map(Random(seed).normals(Count{rows} * columns).data(), rows, columns);
}

blas::Out block_of(MatrixXd& a) { return {a.data(), static_cast<Index>(a.rows())}; }

TEST_CASE("the dense Cholesky factor is Eigen's, at any size and on any number of threads") {
  for (const Index size : {0, 1, 5, 96, 97, 333}) {
    const MatrixXd root = normal_matrix(size, size, 1);
    const MatrixXd matrix = root * root.transpose() + size * MatrixXd::Identity(size, size);
    const MatrixXd expected = matrix.llt().matrixL();
    for (const int threads : {1, 3}) {
      const ThreadScope scope(threads);
      MatrixXd factor = matrix;
      REQUIRE(blas::cholesky(size, block_of(factor)));
      CHECK((MatrixXd(factor.triangularView<Eigen::Lower>()) - expected).norm() < 1e-11);
      if (size == 0) continue;
      factor = matrix;
      factor(size - 1, size - 1) = -1;
      CHECK_FALSE(blas::cholesky(size, block_of(factor)));
    }
  }
}

// Each result is checked by its product with one vector.
TEST_CASE("calls that are large enough to be split give the whole product") {
  constexpr Index n = 1600;
  const VectorXd v = normal_matrix(n, 1, 2);
  for (const auto& [transpose, k] : {std::pair{'T', 1601}, {'N', 1590}}) {
    MatrixXd a = transpose == 'T' ? normal_matrix(k, n, 3) : normal_matrix(n, k, 3);
    const VectorXd expected =
        transpose == 'T' ? VectorXd(a.transpose() * (a * v)) : VectorXd(a * (a.transpose() * v));
    MatrixXd c = MatrixXd::Zero(n, n);
    blas::gemm(transpose, n, n, k, 1, block_of(a), block_of(a), block_of(c));
    CHECK(expected.isApprox(c * v, 1e-12));
    c.setZero();
    blas::syrk(transpose, n, k, 1, block_of(a), block_of(c));
    CHECK(expected.isApprox(c.selfadjointView<Eigen::Lower>() * v, 1e-12));
  }
  MatrixXd l = normal_matrix(n, n, 4);
  l.diagonal().array() += 100;
  MatrixXd b = normal_matrix(n, n, 5);
  const VectorXd expected = b * v;
  blas::solve_right(n, n, block_of(l), block_of(b));
  CHECK(expected.isApprox(b * (l.triangularView<Eigen::Lower>().transpose() * v), 1e-12));
}

TEST_CASE("the Woodbury identity solves for any weights and any multiple of the diagonal") {
  const MatrixXd x = normal_matrix(7, 20, 6);
  const VectorXd diagonal = normal_matrix(20, 1, 7).array().exp();
  const Woodbury woodbury({.rows = 7, .columns = 20, .values = x.data()},
                          {diagonal.begin(), diagonal.end()});
  const Vector weights = {1, 0, 2, 0.5, 0, 3, 1e-3};
  const Vector r = Random(8).normals(20);
  for (const double t : {1.0, 0.01}) {
    Woodbury::Factor factor;
    REQUIRE(woodbury.factor(weights, t, 0, factor));
    Vector z(20);
    woodbury.solve(factor, r, z);
    MatrixXd h = x.transpose() * VectorXd::Map(weights.data(), 7).asDiagonal() * x;
    h.diagonal() += t * diagonal;
    CHECK(VectorXd::Map(r.data(), 20).isApprox(h * VectorXd::Map(z.data(), 20), 1e-10));
  }
}

}  // namespace
}  // namespace grnm::testing
