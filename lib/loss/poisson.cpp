#include <algorithm>
#include <array>
#include <cmath>

#include "loss/family.hpp"
#include "matrix/simd.hpp"

namespace grnm {
namespace {

/// exp(z) - yz + y log y - y
class Poisson final : public Family {
 public:
  Poisson()
      : Family({.name = "poisson", .has_recession_directions = true, .chi_square_bound = true}) {}

  [[nodiscard]] const char* outside_domain(double y) const override {
    return y >= 0 ? nullptr : "no negative count";
  }
  [[nodiscard]] double inverse_link(double z) const override { return std::exp(z); }
  [[nodiscard]] std::vector<NamedMeasure> metrics() const override { return deviance_metrics(); }

  [[nodiscard]] std::optional<double> log_likelihood(ConstSpan y, ConstSpan weights,
                                                     double loss) const override {
    double saturated = 0;
    for (std::size_t i = 0; i < y.size(); ++i) {
      if (y[i] > 0) saturated += weights[i] * (y[i] * (std::log(y[i]) - 1) - std::lgamma(y[i] + 1));
    }
    return saturated - loss;
  }

  // As y (expm1(u) - u) with u = z - log y, since the terms of the definition cancel for large y.
  void evaluate(const Chunk& chunk, const double* z, double* value, double* slope,
                double* curvature) const override {
    simd::exp(z, curvature, chunk.count);
    // NOLINTBEGIN(*-member-init): filled as far as they are read.
    std::array<Count, chunk_rows> positive;  // Counts are often zero, and those need no more.
    std::array<double, chunk_rows> u;
    std::array<double, chunk_rows> growth;
    // NOLINTEND(*-member-init)
    Count count = 0;
    for (Count i = 0; i < chunk.count; ++i) {
      positive[count] = i;
      count += static_cast<Count>(chunk.y[i] > 0);
    }
    std::copy_n(curvature, chunk.count, value);
    std::copy_n(curvature, chunk.count, slope);
    if (count == 0) return;
    for (Count k = 0; k < count; ++k) u[k] = chunk.y[positive[k]];
    simd::log(u.data(), u.data(), count);
    for (Count k = 0; k < count; ++k) u[k] = z[positive[k]] - u[k];
    simd::expm1(u.data(), growth.data(), count);
    for (Count k = 0; k < count; ++k) {
      const Count i = positive[k];
      const double y = chunk.y[i];
      slope[i] = u[k] < 1 ? y * growth[k] : curvature[i] - y;
      value[i] = slope[i] - y * u[k];
    }
  }

  // m log(m / y) - theta + theta log y, where m = y + theta
  void conjugate(const Chunk& chunk, const double* theta, double* value) const override {
    for (Count i = 0; i < chunk.count; ++i) {
      const double y = chunk.y[i];
      const double mean = y + theta[i];
      if (y == 0) {
        value[i] = mean > 0 ? mean * (std::log(mean) - 1) : 0;
      } else {
        value[i] = (mean > 0 ? mean * std::log1p(theta[i] / y) : 0) + theta[i] * (std::log(y) - 1);
      }
      if (!(mean >= -edge * y)) value[i] = infinity;
    }
  }

  [[nodiscard]] double best_constant(double mean) const override {
    return mean > 0 ? std::log(mean) : 0;
  }

  void recession_rate(const Chunk& chunk, const double* dz, double* rate) const override {
    zero_label_recession_rate(chunk, dz, rate);
  }
};

}  // namespace

std::unique_ptr<Family> poisson_family(const Model& /*model*/) {
  return std::make_unique<Poisson>();
}

}  // namespace grnm
