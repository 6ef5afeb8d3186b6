// Constrained minima whose verdict must not depend on the size of x.

#include <grnm/minimize.hpp>

#include "regression/checks.hpp"
#include "verdicts/known.hpp"

namespace grnm::testing {
namespace {

TEST_CASE("a constrained minimum is found to working precision at any distance") {
  for (const double size : {1e-9, 1.0, 1e9, 1e11, 1e13}) {
    CAPTURE(size);
    const std::vector target = {size, 2 * size, 3 * size};
    const Objective bowl{[&](auto x, auto gradient) {
                           double value = 0;
                           for (int j = 0; j < 3; ++j) {
                             gradient[j] = x[j] - target[j];
                             value += gradient[j] * gradient[j] / 2;
                           }
                           return value;
                         },
                         DenseHessian{[](auto, auto h) { h[0] = h[4] = h[8] = 1; }}};
    for (const double shift : {0.0, size}) {  // The projection moves each variable alike.
      const Minimum found =
          minimize(bowl, std::vector(3, 0.0), {.constraints = sums_to(3, {6 * size + 3 * shift})});
      CHECK(name(found.summary.status) == "converged");
      CHECK(distance(found.x, std::array{size + shift, 2 * size + shift, 3 * size + shift}) <
            1e-10);
    }
  }
}

// The last three rows meet at the vertex, where their multipliers are 2, 2 and 2.
TEST_CASE("a linear program with large numbers ends on its vertex") {
  for (int power = 0; power <= 16; ++power) {
    CAPTURE(power);
    const double size = std::pow(10, power);
    LinearConstraints rows{{.columns = 3}, {}, {-2 * size, 4 * size, 7 * size, 4 * size}};
    rows.matrix.add_row({{0, 2}, {1, 1}, {2, -2}});
    rows.matrix.add_row({{0, -3}, {1, 1}});
    rows.matrix.add_row({{0, 1}, {1, -4}, {2, -4}});
    rows.matrix.add_row({{0, 2}, {1, -4}});
    const Objective cost{[&](auto x, auto gradient) {
                           gradient[1] = 14 * size;
                           gradient[2] = 8 * size;
                           return size * (14 * x[1] + 8 * x[2]);
                         },
                         DenseHessian{[](auto, auto) {}}};
    const Minimum found = minimize(cost, std::vector(3, 0.0), {.constraints = rows});
    CHECK(name(found.summary.status) == "converged");
    CHECK(distance(found.x, std::array{-2 * size, -2 * size, -0.25 * size}) < 1e-8);
  }
}

TEST_CASE("exp(-x) has no minimum, with or without a constraint that lets it fall") {
  const Objective falling{[](auto x, auto gradient) {
                            for (int j = 0; j < 3; ++j) gradient[j] = -std::exp(-x[j]);
                            return -gradient[0] - gradient[1] - gradient[2];
                          },
                          DenseHessian{[](auto x, auto h) {
                            for (int j = 0; j < 3; ++j) h[4 * j] = std::exp(-x[j]);
                          }}};
  for (const LinearConstraints& rows :
       {LinearConstraints{}, LinearConstraints{differences(3), {0}, {0}}}) {
    const Minimum found = minimize(falling, std::vector(3, 0.0), {.constraints = rows});
    CHECK(name(found.summary.status) == "no_minimum");
  }
}

}  // namespace
}  // namespace grnm::testing
