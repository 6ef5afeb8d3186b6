// Minimises log sum_i exp(a_i'x - b_i) from far away, with the Eigen adapter and the cubic preset.
#include <grnm/eigen.hpp>
#include <iostream>

int main() {
  using Eigen::MatrixXd;
  using Eigen::VectorXd;
  const MatrixXd a = MatrixXd::Random(200, 20);
  const VectorXd b = VectorXd::Random(200);

  const auto value = [&](const VectorXd& x) {
    const VectorXd z = a * x - b;
    return z.maxCoeff() + std::log((z.array() - z.maxCoeff()).exp().sum());
  };
  const auto softmax = [&](const VectorXd& x) -> VectorXd {
    return ((a * x - b).array() - value(x)).exp();
  };
  const auto gradient = [&](const VectorXd& x) -> VectorXd { return a.transpose() * softmax(x); };
  const auto hessian = [&](const VectorXd& x) -> MatrixXd {
    const MatrixXd centred = a.rowwise() - gradient(x).transpose();
    const MatrixXd weighted = softmax(x).asDiagonal() * centred;
    return centred.transpose().lazyProduct(weighted);
  };
  const auto objective = grnm::eigen::objective(value, gradient, grnm::eigen::dense(hessian));

  if (const auto mismatch = grnm::check_derivatives(objective, std::vector(20, 0.1))) {
    std::cerr << mismatch->message << '\n';
    return 1;
  }
  const auto [x, summary] =
      grnm::eigen::minimize(objective, VectorXd::Constant(20, 50), grnm::preset::cubic());
  std::cout << grnm::name(summary.status) << " after " << summary.iterations
            << " iterations: f = " << summary.objective << ", |g| = " << gradient(x).norm() << '\n';
}
