#include <doctest/doctest.h>

#include <grnm/eigen.hpp>
#include <sstream>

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

TEST_CASE("the Eigen adapter takes functors that change their state") {
  int calls = 0;
  const auto objective = grnm::eigen::objective(
      [own = 0, &calls](const VectorXd& x) mutable { return calls = ++own, x.squaredNorm(); },
      [kept = VectorXd()](const VectorXd& x) mutable { return kept = 2 * x; },
      grnm::eigen::products([kept = VectorXd()](const VectorXd&, const VectorXd& v) mutable {
        return kept = 2 * v;
      }));
  CHECK(grnm::eigen::minimize(objective, VectorXd::Ones(2)).x.norm() < 1e-8);
  CHECK(calls > 1);
}

const Eigen::MatrixXd design{{1, 0, 2, 0}, {0, 3, 1, 1}, {4, 1, 0, 0}, {0, 0, 5, 2}, {1, 1, 1, 0}};

// Whether `x` is viewed, once its entries are known to arrive as those of `expected`.
template <class Matrix, class Scalar>
bool is_viewed(const Matrix& x, const Eigen::MatrixXd& expected, const Scalar* first) {
  const grnm::Dataset rows = grnm::eigen::data(x);
  CHECK(grnm::eigen::matrix<Eigen::MatrixXd>(rows) == expected);
  const void* seen = rows.x.values.data();
  return (seen != nullptr ? seen : rows.x.values32.data()) == first;
}

TEST_CASE("an Eigen matrix is viewed where its storage allows, and else copied") {
  const Eigen::Matrix<float, -1, -1, Eigen::RowMajor> floats = design.cast<float>();
  CHECK(is_viewed(design, design, design.data()));
  CHECK(is_viewed(design.rightCols(2), design.rightCols(2), &design.coeffRef(0, 2)));
  CHECK(is_viewed(design.transpose(), design.transpose(), design.data()));
  CHECK(is_viewed(floats.bottomRows(3), design.bottomRows(3), &floats.coeffRef(2, 0)));
  CHECK_FALSE(is_viewed(design.topRows(3), design.topRows(3), design.data()));
  CHECK_FALSE(is_viewed(design.cast<int>(), design, design.data()));

  Sparse columns = design.sparseView();
  const Eigen::SparseMatrix<double, Eigen::RowMajor, std::int64_t> rows = columns;
  const Eigen::Map<const Sparse> map(5, 4, columns.nonZeros(), columns.outerIndexPtr(),
                                     columns.innerIndexPtr(), columns.valuePtr());
  CHECK(is_viewed(columns, design, columns.valuePtr()));
  CHECK(is_viewed(map, design, columns.valuePtr()));
  CHECK(is_viewed(rows.middleRows(1, 3), design.middleRows(1, 3), rows.valuePtr() + 2));
  CHECK_FALSE(is_viewed(columns.topRows(3), design.topRows(3), columns.valuePtr()));
  columns.uncompress();
  CHECK_FALSE(is_viewed(columns, design, columns.valuePtr()));

  const grnm::Dataset taken = grnm::eigen::data(Sparse(columns), design.col(1));
  CHECK(Eigen::MatrixXd(grnm::eigen::matrix(taken)) == design);
  CHECK(grnm::eigen::labels(taken) == design.col(1));
}

TEST_CASE("a fit to Eigen matrices gives their weights and predictions back, and prints") {
  const Eigen::MatrixXd truth{{1, 0}, {-2, 1}, {0.5, 3}, {2, -1}};
  const Sparse x = design.sparseView();
  const grnm::Fit fit = grnm::eigen::fit(x, design * truth, {.intercept = false});
  CHECK((grnm::eigen::weights(fit) - truth).norm() < 1e-9);
  CHECK((grnm::eigen::predict(fit.model, design) - design * truth).norm() < 1e-9);
  CHECK_THROWS_WITH(grnm::eigen::fit(x, VectorXd::Ones(4)), "there are 4 labels for 5 rows");
  std::ostringstream report;
  report << fit.summary;
  CHECK(report.str().starts_with("status         converged\ndata           5 rows, 4 features\n"));
}

}  // namespace
