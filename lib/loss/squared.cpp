#include <cmath>
#include <numbers>

#include "loss/family.hpp"

namespace grnm {
namespace {

/// (z - y)^2 / 2
class Squared final : public Family {
 public:
  Squared()
      : Family({.name = "squared",
                .several_outputs = true,
                .quadratic = true,
                .translates = true,
                .curvature = 1,
                .third_derivative = 0,
                .dispersion = Dispersion::estimated}) {}

  [[nodiscard]] double inverse_link(double z) const override { return z; }
  [[nodiscard]] double best_constant(double mean) const override { return mean; }
  [[nodiscard]] std::vector<NamedMeasure> metrics() const override { return regression_metrics(); }
  [[nodiscard]] const char* liblinear_solver(bool /*l1*/) const override {
    return "L2R_L2LOSS_SVR";
  }

  [[nodiscard]] std::optional<double> log_likelihood(ConstSpan /*y*/, ConstSpan weights,
                                                     double loss) const override {
    const double rows = real(weights.size());
    double logs = 0;
    for (const double weight : weights) logs += std::log(weight);
    return (logs - rows * (1 + std::log(4 * std::numbers::pi * loss / rows))) / 2;
  }

  void evaluate(const Chunk& chunk, const double* z, double* value, double* slope,
                double* curvature) const override {
    for (Count i = 0; i < chunk.count; ++i) {
      slope[i] = z[i] - chunk.y[i];
      value[i] = slope[i] * slope[i] / 2;
      curvature[i] = 1;
    }
  }

  void conjugate(const Chunk& chunk, const double* theta, double* value) const override {
    for (Count i = 0; i < chunk.count; ++i) value[i] = theta[i] * (theta[i] / 2 + chunk.y[i]);
  }
};

}  // namespace

std::unique_ptr<Family> squared_family(const Model& /*model*/) {
  return std::make_unique<Squared>();
}

}  // namespace grnm
