#include <cmath>
#include <stdexcept>

#include "core/names.hpp"
#include "loss/family.hpp"

namespace grnm {
namespace {

constexpr std::array<std::string_view, 2> tie_names = {"efron", "breslow"};

/// Minus the log partial likelihood. It is no sum over rows, so RiskSets evaluates it.
class Cox final : public Family {
 public:
  explicit Cox(Ties ties)
      : Family({.name = "cox",
                .hessian = ScoreHessian::risk_sets,
                .has_recession_directions = true,
                .ties = ties}) {}

  [[nodiscard]] const char* outside_domain(double y) const override {
    return y >= 0 ? nullptr : "no negative time";
  }
  [[nodiscard]] double inverse_link(double z) const override { return std::exp(z); }
  [[nodiscard]] double best_constant(double /*mean*/) const override { return 0; }
  [[nodiscard]] std::vector<NamedMeasure> metrics() const override {
    return {{"concordance", Measure::concordance}, {"deviance", Measure::deviance}};
  }

  [[nodiscard]] std::optional<double> log_likelihood(ConstSpan /*y*/, ConstSpan /*weights*/,
                                                     double loss) const override {
    return -loss;
  }

  void evaluate(const Chunk& /*chunk*/, const double* /*z*/, double* /*value*/, double* /*slope*/,
                double* /*curvature*/) const override {
    throw std::logic_error("the cox loss has no value for a row alone");
  }
  void conjugate(const Chunk& /*chunk*/, const double* /*theta*/,
                 double* /*value*/) const override {
    throw std::logic_error("the cox loss has no conjugate for a row alone");
  }
};

}  // namespace

std::string_view GRNM_ABI::name(Ties ties) { return tie_names.at(static_cast<std::size_t>(ties)); }

Ties GRNM_ABI::parse_ties(std::string_view text) {
  return static_cast<Ties>(find_name("value of ties", tie_names, text));
}

std::unique_ptr<Family> cox_family(const Model& model) { return std::make_unique<Cox>(model.ties); }

}  // namespace grnm
