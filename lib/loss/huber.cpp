#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <grnm/error.hpp>

#include "loss/family.hpp"

namespace grnm {
namespace {

/// r^2 / 2 for r = z - y within delta of zero, and delta (|r| - delta / 2) beyond.
class Huber final : public Family {
 public:
  explicit Huber(double delta)
      : Family({.name = "huber",
                .parameter = Parameter{"delta", &Model::delta},
                .translates = true,
                .closed_form_intercept = false,
                .linear_beyond = delta,
                .curvature = 1,
                .dispersion = Dispersion::undefined}),
        delta_(delta) {}

  [[nodiscard]] double inverse_link(double z) const override { return z; }
  [[nodiscard]] double best_constant(double mean) const override { return mean; }
  [[nodiscard]] std::vector<NamedMeasure> metrics() const override {
    return regression_metrics({{"huber_loss", Measure::mean_loss}});
  }
  [[nodiscard]] const char* liblinear_solver(bool /*l1*/) const override {
    return "L2R_L2LOSS_SVR";
  }

  void evaluate(const Chunk& chunk, const double* z, double* value, double* slope,
                double* curvature) const override {
    for (Count i = 0; i < chunk.count; ++i) {
      const double residual = z[i] - chunk.y[i];
      slope[i] = std::clamp(residual, -delta_, delta_);
      value[i] = slope[i] * (residual - slope[i] / 2);
      curvature[i] = slope[i] == residual ? 1 : 0;
    }
  }

  void conjugate(const Chunk& chunk, const double* theta, double* value) const override {
    for (Count i = 0; i < chunk.count; ++i) {
      const bool inside = std::abs(theta[i]) <= delta_ * (1 + edge);
      value[i] = inside ? theta[i] * (theta[i] / 2 + chunk.y[i]) : infinity;
    }
  }

 private:
  double delta_;
};

}  // namespace

std::unique_ptr<Family> huber_family(const Model& model) {
  const double delta = model.delta;
  if (!(delta > 0 && delta < infinity)) {
    throw OptionError(fmt::format("delta is {}: it must be positive and finite", delta));
  }
  return std::make_unique<Huber>(delta);
}

}  // namespace grnm
