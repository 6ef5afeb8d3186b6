#include <fmt/format.h>

#include <cmath>
#include <grnm/error.hpp>

#include "loss/trials.hpp"

namespace grnm {
namespace {

/// y log(y / mu) - (y + t) log((y + t) / (mu + t)) with mu = exp(z): y successes and t failures,
/// at the odds mu / t.
class NegativeBinomial final : public Family {
 public:
  explicit NegativeBinomial(double t)
      : Family({.name = "negative-binomial",
                .parameter = Parameter{"theta", &Model::theta},
                .has_recession_directions = true,
                .chi_square_bound = true}),
        log_t_(std::log(t)) {
    failures_.fill(t);
  }

  [[nodiscard]] const char* outside_domain(double y) const override {
    return y >= 0 ? nullptr : "no negative count";
  }
  [[nodiscard]] double inverse_link(double z) const override { return std::exp(z); }
  [[nodiscard]] double best_constant(double mean) const override {
    return mean > 0 ? std::log(mean) : 0;
  }
  [[nodiscard]] std::vector<NamedMeasure> metrics() const override { return deviance_metrics(); }

  [[nodiscard]] std::optional<double> log_likelihood(ConstSpan y, ConstSpan weights,
                                                     double loss) const override {
    const double t = failures_[0];
    double saturated = 0;
    for (std::size_t i = 0; i < y.size(); ++i) {
      if (y[i] == 0) continue;
      const double ways = std::lgamma(y[i] + t) - std::lgamma(t) - std::lgamma(y[i] + 1);
      saturated += weights[i] * (ways - y[i] * std::log1p(t / y[i]) - t * std::log1p(y[i] / t));
    }
    return saturated - loss;
  }

  void evaluate(const Chunk& chunk, const double* z, double* value, double* slope,
                double* curvature) const override {
    ChunkArray logits{};
    for (Count i = 0; i < chunk.count; ++i) logits[i] = z[i] - log_t_;
    evaluate_trials({chunk.count, chunk.y, failures_.data()}, logits.data(), value, slope,
                    curvature);
  }

  void conjugate(const Chunk& chunk, const double* theta, double* value) const override {
    conjugate_of_trials({chunk.count, chunk.y, failures_.data()}, theta, value);
    for (Count i = 0; i < chunk.count; ++i) value[i] += theta[i] * log_t_;
  }

  void recession_rate(const Chunk& chunk, const double* dz, double* rate) const override {
    zero_label_recession_rate(chunk, dz, rate);
  }

 private:
  double log_t_;
  ChunkArray failures_{};
};

}  // namespace

std::unique_ptr<Family> negative_binomial_family(const Model& model) {
  if (!(model.theta >= 1e-100 && model.theta <= 1e100)) {
    throw OptionError(
        fmt::format("theta is {}: it must be positive, from 1e-100 to 1e100", model.theta));
  }
  return std::make_unique<NegativeBinomial>(model.theta);
}

}  // namespace grnm
