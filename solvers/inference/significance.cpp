#include "inference/significance.hpp"

#include <cmath>
#include <numbers>

#include "core/threads.hpp"

// clang-format off
#include "core/private_eigen.hpp"
#include <unsupported/Eigen/SpecialFunctions>
// clang-format on

namespace grnm {
namespace {

double two_sided_p(double z, std::optional<double> freedom) {
  if (!freedom || !std::isfinite(z)) return std::erfc(std::abs(z) / std::numbers::sqrt2);
  return Eigen::numext::betainc(*freedom / 2, 0.5, *freedom / (*freedom + z * z));
}

double critical_value(double level, std::optional<double> freedom) {
  const auto inside = [&](double z) { return two_sided_p(z, freedom) > 1 - level; };
  double low = 0;
  double high = 1;
  while (inside(high)) low = std::exchange(high, 2 * high);
  for (int halving = 0; halving < 60; ++halving) {
    const double middle = (low + high) / 2;
    (inside(middle) ? low : high) = middle;
  }
  return low;
}

}  // namespace

void add_tests(const InferenceOptions& options, Inference& result) {
  const std::optional<double> freedom = result.degrees_of_freedom;
  const double critical = critical_value(options.level, freedom);
  const Count size = std::ssize(result.weights);
  for (Vector* column : {&result.z, &result.p, &result.lower, &result.upper}) column->resize(size);
  parallel_ranges(size, (freedom ? 500 : 20) * real(size), [&](Range range) {
    for (Count k = range.begin; k < range.end; ++k) {
      result.z[k] = result.weights[k] / result.standard_errors[k];
      result.p[k] = two_sided_p(result.z[k], freedom);
      result.lower[k] = result.weights[k] - critical * result.standard_errors[k];
      result.upper[k] = result.weights[k] + critical * result.standard_errors[k];
    }
  });
  if (!options.exponentiate) return;
  for (Vector* column : {&result.weights, &result.lower, &result.upper}) {
    for (double& value : *column) value = std::exp(value);
  }
}

}  // namespace grnm
