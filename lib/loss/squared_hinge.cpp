#include <algorithm>

#include "loss/family.hpp"

namespace grnm {
namespace {

/// max(0, 1 - yz)^2
class SquaredHinge final : public Family {
 public:
  SquaredHinge()
      : Family({.name = "squared-hinge",
                .targets = Targets::two_classes,
                .curvature = 2,
                .dispersion = Dispersion::undefined,
                .margins = true}) {}

  [[nodiscard]] double inverse_link(double z) const override { return z; }
  [[nodiscard]] double best_constant(double mean) const override { return mean; }
  [[nodiscard]] Kink kink(double y) const override {
    return {y, y > 0 ? -infinity : 0, y > 0 ? 0 : infinity};
  }
  [[nodiscard]] std::vector<NamedMeasure> metrics() const override {
    return {{"accuracy", Measure::accuracy},
            {"auc", Measure::auc},
            {"squared_hinge_loss", Measure::mean_loss}};
  }
  [[nodiscard]] const char* liblinear_solver(bool l1) const override {
    return l1 ? "L1R_L2LOSS_SVC" : "L2R_L2LOSS_SVC";
  }

  void evaluate(const Chunk& chunk, const double* z, double* value, double* slope,
                double* curvature) const override {
    for (Count i = 0; i < chunk.count; ++i) {
      const double shortfall = std::max(1 - chunk.y[i] * z[i], 0.0);
      value[i] = shortfall * shortfall;
      slope[i] = -2 * chunk.y[i] * shortfall;
      curvature[i] = shortfall > 0 ? 2 : 0;
    }
  }

  // a^2 / 4 - a, where a = -y theta >= 0
  void conjugate(const Chunk& chunk, const double* theta, double* value) const override {
    for (Count i = 0; i < chunk.count; ++i) {
      const double a = -chunk.y[i] * theta[i];
      value[i] = a >= -edge ? a * (a / 4 - 1) : infinity;
    }
  }
};

}  // namespace

std::unique_ptr<Family> squared_hinge_family(const Model& /*model*/) {
  return std::make_unique<SquaredHinge>();
}

}  // namespace grnm
