#include <fmt/format.h>

#include <grnm/error.hpp>

#include "loss/family.hpp"

namespace grnm {
namespace {

/// A loss that its kink() describes in full.
class PiecewiseLinear : public Family {
 public:
  using Family::Family;

  [[nodiscard]] double inverse_link(double z) const override { return z; }
  [[nodiscard]] double best_constant(double mean) const override { return mean; }

  void evaluate(const Chunk& chunk, const double* z, double* value, double* slope,
                double* curvature) const override {
    for (Count i = 0; i < chunk.count; ++i) {
      const Kink own = kink(chunk.y[i]);
      slope[i] = own.slope(z[i] - own.at);
      value[i] = slope[i] * (z[i] - own.at);
      curvature[i] = 0;
    }
  }

  void conjugate(const Chunk& chunk, const double* theta, double* value) const override {
    for (Count i = 0; i < chunk.count; ++i) {
      const Kink own = kink(chunk.y[i]);
      const bool inside = theta[i] >= own.low * (1 + edge) && theta[i] <= own.high * (1 + edge);
      value[i] = inside ? theta[i] * own.at : infinity;
    }
  }
};

/// max(q (y - z), (q - 1)(y - z))
class Quantile final : public PiecewiseLinear {
 public:
  explicit Quantile(double q)
      : PiecewiseLinear({.name = "quantile",
                         .parameter = Parameter{"quantile", &Model::quantile},
                         .translates = true,
                         .closed_form_intercept = false,
                         .piecewise_linear = true,
                         .linear_beyond = 0}),
        q_(q) {}

  [[nodiscard]] Kink kink(double y) const override { return {y, -q_, 1 - q_}; }
  [[nodiscard]] std::vector<NamedMeasure> metrics() const override {
    return regression_metrics({{"quantile_loss", Measure::mean_loss}});
  }

 private:
  double q_;
};

/// max(0, 1 - yz)
class Hinge final : public PiecewiseLinear {
 public:
  Hinge()
      : PiecewiseLinear({.name = "hinge",
                         .targets = Targets::two_classes,
                         .closed_form_intercept = false,
                         .piecewise_linear = true}) {}

  [[nodiscard]] Kink kink(double y) const override {
    return {y, std::min(-y, 0.0), std::max(-y, 0.0)};
  }
  [[nodiscard]] std::vector<NamedMeasure> metrics() const override {
    return {
        {"accuracy", Measure::accuracy}, {"auc", Measure::auc}, {"hinge_loss", Measure::mean_loss}};
  }
  [[nodiscard]] const char* liblinear_solver(bool /*l1*/) const override {
    return "L2R_L1LOSS_SVC_DUAL";
  }
};

}  // namespace

std::unique_ptr<Family> quantile_family(const Model& model) {
  if (!(model.quantile > 0 && model.quantile < 1)) {
    throw OptionError(fmt::format("quantile is {}: it must be in (0, 1)", model.quantile));
  }
  return std::make_unique<Quantile>(model.quantile);
}

std::unique_ptr<Family> hinge_family(const Model& /*model*/) { return std::make_unique<Hinge>(); }

}  // namespace grnm
