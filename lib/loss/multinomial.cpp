#include <algorithm>
#include <cmath>

#include "loss/family.hpp"
#include "matrix/simd.hpp"

namespace grnm {
namespace {

Count own_place(const Chunk& chunk, Count i) {
  return static_cast<Count>(chunk.y[i]) * chunk.stride + i;
}

ChunkArray largest_output(const Chunk& chunk, const double* z) {
  ChunkArray top{};
  std::copy_n(z, chunk.count, top.begin());
  for (Count c = 1; c < chunk.outputs; ++c) {
    for (Count i = 0; i < chunk.count; ++i) top[i] = std::max(top[i], z[c * chunk.stride + i]);
  }
  return top;
}

/// log(sum_c exp(z_c)) - z_y
class Multinomial final : public Family {
 public:
  // Along a unit vector the scores span at most sqrt(2): the logistic bounds, scaled by that.
  Multinomial()
      : Family({.name = "multinomial",
                .targets = Targets::classes,
                .hessian = ScoreHessian::softmax,
                .has_probabilities = true,
                .has_recession_directions = true,
                .curvature = 0.5,
                .third_derivative = std::sqrt(8.0) / (6 * std::sqrt(3.0))}) {}

  [[nodiscard]] const char* outside_domain(double y) const override {
    return y == std::floor(y) ? nullptr : "whole numbers";
  }
  [[nodiscard]] double inverse_link(double z) const override { return std::exp(z); }
  void probabilities(ConstSpan z, Span out) const override {
    const double top = std::ranges::max(z);
    double sum = 0;
    for (std::size_t c = 0; c < z.size(); ++c) sum += out[c] = std::exp(z[c] - top);
    for (double& value : out) value /= sum;
  }
  [[nodiscard]] std::vector<NamedMeasure> metrics() const override {
    return {{"accuracy", Measure::accuracy}, {"log_loss", Measure::mean_loss}};
  }

  [[nodiscard]] std::optional<double> log_likelihood(ConstSpan /*y*/, ConstSpan /*weights*/,
                                                     double loss) const override {
    return -loss;
  }

  // The other classes are summed apart from the row's own, so that a tiny loss keeps its digits.
  void evaluate(const Chunk& chunk, const double* z, double* value, double* slope,
                double* curvature) const override {
    const ChunkArray top = largest_output(chunk, z);
    ChunkArray others{};
    for (Count c = 0; c < chunk.outputs; ++c) {
      double* e = curvature + c * chunk.stride;
      for (Count i = 0; i < chunk.count; ++i) e[i] = z[c * chunk.stride + i] - top[i];
      simd::exp(e, e, chunk.count);
      for (Count i = 0; i < chunk.count; ++i) others[i] += chunk.y[i] == real(c) ? 0 : e[i];
    }
    ChunkArray inverse{};
    for (Count i = 0; i < chunk.count; ++i) {
      const Count own = own_place(chunk, i);
      inverse[i] = 1 / (others[i] + curvature[own]);
      value[i] = top[i] - z[own] + std::log1p(others[i] + (curvature[own] - 1));
    }
    for (Count c = 0; c < chunk.outputs; ++c) {
      const Count at = c * chunk.stride;
      for (Count i = 0; i < chunk.count; ++i) slope[at + i] = curvature[at + i] *= inverse[i];
    }
    for (Count i = 0; i < chunk.count; ++i) slope[own_place(chunk, i)] = -others[i] * inverse[i];
  }

  // sum_c p_c log p_c, where p = theta + e_y
  void conjugate(const Chunk& chunk, const double* theta, double* value) const override {
    for (Count i = 0; i < chunk.count; ++i) {
      const double own = theta[own_place(chunk, i)];
      value[i] = own > -1 ? (1 + own) * std::log1p(own) : (own >= -1 - edge ? 0 : infinity);
    }
    ChunkArray logs{};
    for (Count c = 0; c < chunk.outputs; ++c) {
      const double* p = theta + c * chunk.stride;
      simd::log(p, logs.data(), chunk.count);
      for (Count i = 0; i < chunk.count; ++i) {
        if (chunk.y[i] != real(c)) value[i] += p[i] >= 0 ? p[i] * logs[i] : infinity;
      }
    }
  }

  [[nodiscard]] double best_constant(double mean) const override {
    return std::log(std::max(mean, epsilon));
  }

  void recession_rate(const Chunk& chunk, const double* dz, double* rate) const override {
    const ChunkArray top = largest_output(chunk, dz);
    for (Count i = 0; i < chunk.count; ++i) rate[i] = top[i] - dz[own_place(chunk, i)];
  }
};

}  // namespace

std::unique_ptr<Family> multinomial_family(const Model& /*model*/) {
  return std::make_unique<Multinomial>();
}

}  // namespace grnm
