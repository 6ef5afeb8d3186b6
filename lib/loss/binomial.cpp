#include <algorithm>
#include <cmath>

#include "loss/trials.hpp"

namespace grnm {
namespace {

/// log(1 + exp(z)) - yz + y log y + (1 - y) log(1 - y), for a proportion y.
class Binomial final : public Family {
 public:
  Binomial()
      : Family({.name = "binomial",
                .has_recession_directions = true,
                .chi_square_bound = true,
                .curvature = 0.25,
                .third_derivative = 1 / (6 * std::sqrt(3.0))}) {}

  [[nodiscard]] const char* outside_domain(double y) const override {
    return y >= 0 && y <= 1 ? nullptr : "proportions from 0 to 1, with the trials as weights";
  }
  [[nodiscard]] double inverse_link(double z) const override { return 1 / (1 + std::exp(-z)); }
  [[nodiscard]] double best_constant(double mean) const override {
    return mean > 0 && mean < 1 ? std::log(mean / (1 - mean)) : 0;
  }
  [[nodiscard]] std::vector<NamedMeasure> metrics() const override {
    auto all = deviance_metrics();
    all.push_back({"auc", Measure::auc});
    return all;
  }

  [[nodiscard]] std::optional<double> log_likelihood(ConstSpan y, ConstSpan weights,
                                                     double loss) const override {
    double saturated = 0;
    for (std::size_t i = 0; i < y.size(); ++i) {
      if (y[i] == 0 || y[i] == 1) continue;
      saturated += std::lgamma(weights[i] + 1);
      for (const double share : {y[i], 1 - y[i]}) {
        saturated += weights[i] * share * std::log(share) - std::lgamma(weights[i] * share + 1);
      }
    }
    return saturated - loss;
  }

  void evaluate(const Chunk& chunk, const double* z, double* value, double* slope,
                double* curvature) const override {
    evaluate_trials({chunk.count, chunk.y, failures(chunk).data()}, z, value, slope, curvature);
  }

  void conjugate(const Chunk& chunk, const double* theta, double* value) const override {
    conjugate_of_trials({chunk.count, chunk.y, failures(chunk).data()}, theta, value);
  }

  void recession_rate(const Chunk& chunk, const double* dz, double* rate) const override {
    for (Count i = 0; i < chunk.count; ++i) {
      rate[i] = std::max(chunk.y[i] < 1 ? dz[i] : 0, chunk.y[i] > 0 ? -dz[i] : 0);
    }
  }

 private:
  static ChunkArray failures(const Chunk& chunk) {
    ChunkArray rest{};
    for (Count i = 0; i < chunk.count; ++i) rest[i] = 1 - chunk.y[i];
    return rest;
  }
};

}  // namespace

std::unique_ptr<Family> binomial_family(const Model& /*model*/) {
  return std::make_unique<Binomial>();
}

}  // namespace grnm
