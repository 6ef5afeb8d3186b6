#include "objective/loss.hpp"

namespace grnm {
namespace {

/// (z - y)^2 / 2
class Squared final : public LossFunction {
 public:
  Squared() : LossFunction({.quadratic = true, .translates = true, .curvature = 1, .jerk = 0}) {}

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

std::unique_ptr<LossFunction> make_squared_loss() { return std::make_unique<Squared>(); }

}  // namespace grnm
