// Minimises exp(x) - 2x, whose minimum is at log 2.
#include <cmath>
#include <grnm/grnm.hpp>
#include <iostream>

int main() {
  const grnm::Objective objective{
      .evaluate =
          [](auto x, auto gradient) {
            gradient[0] = std::exp(x[0]) - 2;
            return std::exp(x[0]) - 2 * x[0];
          },
      .hessian = grnm::DenseHessian{[](auto x, auto hessian) { hessian[0] = std::exp(x[0]); }}};
  const grnm::Minimum minimum = grnm::minimize(objective, std::vector{10.0});
  std::cout << grnm::name(minimum.summary.status) << " at " << minimum.x[0] << '\n';
}
