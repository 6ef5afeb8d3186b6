#include <algorithm>
#include <cmath>

#include "matrix/simd.hpp"
#include "objective/loss.hpp"

namespace grnm {
namespace {

/// log(1 + exp(-yz))
class Logistic final : public LossFunction {
 public:
  Logistic()
      : LossFunction({.targets = Targets::two_classes,
                      .recedes = true,
                      .curvature = 0.25,
                      .jerk = 1 / (6 * std::sqrt(3.0))}) {}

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

  void uphill(const Chunk& chunk, const double* dz, double* rate) const override {
    for (Count i = 0; i < chunk.count; ++i) rate[i] = std::max(-chunk.y[i] * dz[i], 0.0);
  }
};

}  // namespace

std::unique_ptr<LossFunction> make_logistic_loss() { return std::make_unique<Logistic>(); }

}  // namespace grnm
