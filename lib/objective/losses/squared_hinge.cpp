#include <algorithm>

#include "objective/loss.hpp"

namespace grnm {
namespace {

/// max(0, 1 - yz)^2
class SquaredHinge final : public LossFunction {
 public:
  SquaredHinge() : LossFunction({.targets = Targets::two_classes, .curvature = 2}) {}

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

std::unique_ptr<LossFunction> make_squared_hinge_loss() { return std::make_unique<SquaredHinge>(); }

}  // namespace grnm
