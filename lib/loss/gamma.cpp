#include <cmath>

#include "loss/family.hpp"
#include "matrix/simd.hpp"

namespace grnm {
namespace {

/// y / mu - log(y / mu) - 1 with mu = exp(z): half the unit deviance.
class Gamma final : public Family {
 public:
  Gamma()
      : Family({.name = "gamma", .chi_square_bound = true, .dispersion = Dispersion::estimated}) {}

  [[nodiscard]] const char* outside_domain(double y) const override {
    return y > 0 ? nullptr : "positive numbers only";
  }
  [[nodiscard]] double inverse_link(double z) const override { return std::exp(z); }
  [[nodiscard]] double best_constant(double mean) const override { return std::log(mean); }
  [[nodiscard]] std::vector<NamedMeasure> metrics() const override { return deviance_metrics(); }

  // The dispersion is the mean deviance, as in R.
  [[nodiscard]] std::optional<double> log_likelihood(ConstSpan y, ConstSpan weights,
                                                     double loss) const override {
    const double total = simd::sum(weights.data(), std::ssize(weights));
    const double shape = total / (2 * loss);
    double logs = 0;
    for (std::size_t i = 0; i < y.size(); ++i) logs += weights[i] * std::log(y[i]);
    return total * (shape * (std::log(shape) - 1) - std::lgamma(shape)) - shape * loss - logs;
  }

  // As expm1(u) - u with u = log y - z, since the terms of the definition cancel in a close fit.
  void evaluate(const Chunk& chunk, const double* z, double* value, double* slope,
                double* curvature) const override {
    simd::log(chunk.y, value, chunk.count);
    for (Count i = 0; i < chunk.count; ++i) value[i] -= z[i];
    simd::expm1(value, slope, chunk.count);
    simd::exp(value, curvature, chunk.count);
    for (Count i = 0; i < chunk.count; ++i) {
      value[i] = slope[i] - value[i];
      slope[i] = -slope[i];
    }
  }

  // theta (1 + log y) + (1 - theta) log(1 - theta), for theta <= 1
  void conjugate(const Chunk& chunk, const double* theta, double* value) const override {
    simd::log(chunk.y, value, chunk.count);
    for (Count i = 0; i < chunk.count; ++i) {
      const double entropy = theta[i] < 1 ? (1 - theta[i]) * std::log1p(-theta[i]) : 0;
      value[i] = theta[i] <= 1 + edge ? theta[i] * (1 + value[i]) + entropy : infinity;
    }
  }
};

}  // namespace

std::unique_ptr<Family> gamma_family(const Model& /*model*/) { return std::make_unique<Gamma>(); }

}  // namespace grnm
