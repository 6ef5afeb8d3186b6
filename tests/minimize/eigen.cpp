#include <doctest/doctest.h>

#include <grnm/eigen.hpp>

namespace {

using Eigen::VectorXd;
using Sparse = Eigen::SparseMatrix<double>;

TEST_CASE("the Eigen adapter solves Ax = b with each form of Hessian") {
  const Eigen::MatrixXd full{{2, -1, 0}, {-1, 2, -1}, {0, -1, 2}};
  const Sparse a = full.sparseView();
  const VectorXd solution{{1, 2, 3}};
  const auto gradient = [&](const VectorXd& x) -> VectorXd { return a * (x - solution); };
  const auto value = [&](const VectorXd& x) { return gradient(x).dot(x - solution) / 2; };
  const auto error = [&](const auto& hessian) {
    const auto objective = grnm::eigen::objective(value, gradient, hessian);
    return (grnm::eigen::minimize(objective, VectorXd::Zero(3)).x - solution).norm();
  };
  const auto stored = [&](const VectorXd&) -> const Sparse& { return a; };
  const auto times = [&](const VectorXd&, const VectorXd& v) -> VectorXd { return a * v; };
  CHECK(error(grnm::eigen::dense([&](const VectorXd&) -> const auto& { return full; })) < 2e-8);
  CHECK(error(grnm::eigen::sparse(a, stored)) < 2e-8);
  for (const Sparse& half :
       {Sparse(a.triangularView<Eigen::Upper>()), Sparse(a.triangularView<Eigen::Lower>())}) {
    const auto hessian = grnm::eigen::sparse(half, [&](const VectorXd&) { return half; });
    std::vector<double> entries(hessian.rows.size());
    hessian.values(std::vector<double>(3), entries);
    CHECK(entries == std::vector<double>{2, -1, 2, -1, 2});
  }
  CHECK(error(grnm::eigen::products(times)) < 2e-8);
  CHECK_THROWS_WITH(error(grnm::eigen::sparse(Sparse(3, 3), stored)),
                    "entry (0, 0) of the Hessian is outside its pattern");
  CHECK_THROWS_WITH(error(grnm::eigen::dense(gradient)), "the Hessian is 3 x 1, not 3 x 3");
}

}  // namespace
