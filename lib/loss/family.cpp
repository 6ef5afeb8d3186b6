#include "loss/family.hpp"

#include <algorithm>
#include <cmath>
#include <grnm/error.hpp>

#include "core/names.hpp"

namespace grnm {
namespace {

// In the order of the enum.
#define GRNM_MAKER(loss) &loss##_family,
constexpr std::array makers = {GRNM_FAMILIES(GRNM_MAKER)};
#undef GRNM_MAKER

const std::vector<std::string_view>& loss_names() {
  static const auto names = [] {
    std::vector<std::string_view> all = {"auto"};
    for (const auto make : makers) all.push_back(make({})->traits().name);
    return all;
  }();
  return names;
}

}  // namespace

std::string_view GRNM_ABI::name(Loss loss) {
  return loss_names().at(static_cast<std::size_t>(loss));
}

Loss GRNM_ABI::parse_loss(std::string_view text) {
  return static_cast<Loss>(find_name("loss", loss_names(), text));
}

std::unique_ptr<Family> make_family(const Model& model) {
  if (model.loss == Loss::automatic) throw OptionError("a model must name its loss");
  return makers.at(static_cast<std::size_t>(model.loss) - 1)(model);
}

void Family::probabilities(ConstSpan /*z*/, Span /*out*/) const {
  throw OptionError("a " + std::string(traits_.name) +
                    " model has no probabilities: only logistic and multinomial do");
}

std::vector<NamedMeasure> Family::regression_metrics(std::vector<NamedMeasure> own) {
  own.insert(own.begin(), {{"rmse", Measure::rmse}, {"mae", Measure::mae}, {"r2", Measure::r2}});
  return own;
}

std::vector<NamedMeasure> Family::deviance_metrics() {
  return regression_metrics({{"deviance", Measure::deviance}, {"d2", Measure::d2}});
}

void Family::zero_label_recession_rate(const Chunk& chunk, const double* dz, double* rate) {
  for (Count i = 0; i < chunk.count; ++i) {
    rate[i] = chunk.y[i] > 0 ? std::abs(dz[i]) : std::max(dz[i], 0.0);
  }
}

}  // namespace grnm
