#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <grnm/error.hpp>

#include "regression/predict.hpp"

namespace grnm {
namespace {

const BaselineHazard& baseline_of(const Model& model, const Data& data, Count row) {
  if (data.strata.empty()) {
    if (model.baselines.size() == 1) return model.baselines.front();
    throw Error(fmt::format("the model has {} strata: give the strata of the rows",
                            model.baselines.size()));
  }
  const double stratum = data.strata[row];
  const auto found =
      std::ranges::lower_bound(model.baselines, stratum, {}, &BaselineHazard::stratum);
  if (found != model.baselines.end() && found->stratum == stratum) return *found;
  throw Error(fmt::format(
      "the stratum of row {} (counted from 0) is not one that the model was fitted to", row));
}

}  // namespace

std::vector<double> GRNM_ABI::survival(const Model& model, const Data& data,
                                       std::span<const double> times) {
  if (model.baselines.empty()) {
    throw OptionError(
        fmt::format("this {} model has no baseline hazard: survival needs a finished cox fit",
                    name(model.loss)));
  }
  if (times.empty() || !std::ranges::all_of(times, [](double time) { return time >= 0; })) {
    throw Error("survival needs one or more times, none of them negative or NaN");
  }
  const Vector scores = scores_of(model, data);
  Vector chances;
  chances.reserve(scores.size() * times.size());
  for (Count i = 0; i < data.x.rows; ++i) {
    const BaselineHazard& baseline = baseline_of(model, data, i);
    const double above = scores[i] - baseline.score;
    const double risk = std::exp(above);
    const auto hazard = [&](std::size_t k) {
      if (model.log_hazards.empty()) return risk * baseline.hazards.at(k);
      return std::exp(above + model.log_hazards.at(&baseline - model.baselines.data()).at(k));
    };
    for (const double time : times) {
      const auto steps = std::ranges::upper_bound(baseline.times, time) - baseline.times.begin();
      chances.push_back(steps == 0 ? 1 : std::exp(-hazard(steps - 1)));
    }
  }
  return chances;
}

}  // namespace grnm
