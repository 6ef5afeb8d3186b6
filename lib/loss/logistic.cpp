#include <algorithm>
#include <cmath>

#include "loss/family.hpp"
#include "matrix/simd.hpp"

namespace grnm {
namespace {

/// log(1 + exp(-yz))
class Logistic final : public Family {
 public:
  Logistic()
      : Family({.name = "logistic",
                .targets = Targets::two_classes,
                .has_probabilities = true,
                .has_recession_directions = true,
                .chi_square_bound = true,
                .curvature = 0.25,
                .third_derivative = 1 / (6 * std::sqrt(3.0)),
                .margins = true}) {}

  [[nodiscard]] double inverse_link(double z) const override { return std::tanh(z / 2); }
  void probabilities(ConstSpan z, Span out) const override {
    const double odds = std::exp(-std::abs(z[0]));  // Of the less likely class.
    out[0] = (z[0] > 0 ? odds : 1) / (1 + odds);
    out[1] = (z[0] > 0 ? 1 : odds) / (1 + odds);
  }
  [[nodiscard]] std::vector<NamedMeasure> metrics() const override {
    return {
        {"accuracy", Measure::accuracy}, {"auc", Measure::auc}, {"log_loss", Measure::mean_loss}};
  }
  [[nodiscard]] const char* liblinear_solver(bool l1) const override {
    return l1 ? "L1R_LR" : "L2R_LR";
  }

  [[nodiscard]] std::optional<double> log_likelihood(ConstSpan /*y*/, ConstSpan /*weights*/,
                                                     double loss) const override {
    return -loss;
  }

  void evaluate(const Chunk& chunk, const double* z, double* value, double* slope,
                double* curvature) const override {
    simd::logistic(z, chunk.y, value, slope, curvature, chunk.count);
  }

  // a log a + (1 - a) log(1 - a), where a = -y theta
  void conjugate(const Chunk& chunk, const double* theta, double* value) const override {
    std::array<double, chunk_rows> rest{};
    for (Count i = 0; i < chunk.count; ++i) {
      value[i] = -chunk.y[i] * theta[i];
      rest[i] = 1 - value[i];
    }
    simd::log(value, value, chunk.count);
    simd::log(rest.data(), rest.data(), chunk.count);
    for (Count i = 0; i < chunk.count; ++i) {
      const double a = -chunk.y[i] * theta[i];
      const double lost = (1 - (1 - a)) - a;  // What rounding took from 1 - a: all of a tiny a.
      const double entropy = a * value[i] + (1 - a) * rest[i] + lost;
      value[i] = a >= 0 && a <= 1 + edge ? entropy : infinity;
    }
  }

  [[nodiscard]] double best_constant(double mean) const override {
    return 2 * std::atanh(std::clamp(mean, -1 + epsilon, 1 - epsilon));
  }

  void recession_rate(const Chunk& chunk, const double* dz, double* rate) const override {
    for (Count i = 0; i < chunk.count; ++i) rate[i] = std::max(-chunk.y[i] * dz[i], 0.0);
  }
};

}  // namespace

std::unique_ptr<Family> logistic_family(const Model& /*model*/) {
  return std::make_unique<Logistic>();
}

}  // namespace grnm
