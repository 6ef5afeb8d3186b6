#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "problem/labels.hpp"
#include "regression/predict.hpp"

namespace grnm {
namespace {

// Files count their features from 0 or from 1, and only feature 0 and the last one tell which.
std::string shifted_index_base(const Fit& fit, const Data& data) {
  const Model& model = fit.model;
  const Count last = data.features.empty() ? data.x.columns : data.features.back();
  const Count fitted_last = fit.summary.last_feature;
  const bool has_zero = column_of_feature(data, 0) >= 0;
  const bool weighs_zero = !model.indices.empty() && model.indices[0] == 0;
  // Older model files do not keep `had_feature_zero`.
  const bool had_zero = model.had_feature_zero || weighs_zero ||
                        (fitted_last > 0 && fit.summary.features > fitted_last);
  if (has_zero == had_zero) return "";
  // A few sparse rows may well lack feature 0.
  constexpr Count telling_rows = 30;
  if (had_zero && last <= fitted_last && !(weighs_zero && data.x.rows >= telling_rows)) return "";
  return fmt::format(
      "the model was fitted to features that count from {:d}, but these seem to count from {:d}: "
      "if so, each weight meets the wrong feature",
      !had_zero, had_zero);
}

std::string unknown_labels(const Model& model, const Data& data) {
  if (model.labels.empty()) return "";
  Count count = 0;
  std::size_t first = 0;
  for (std::size_t i = 0; i < data.y.size(); ++i) {
    if (i < data.weights.size() && data.weights[i] == 0) continue;
    if (!std::ranges::binary_search(model.labels, data.y[i]) && count++ == 0) first = i;
  }
  if (count == 0) return "";
  const std::size_t shown = std::min<std::size_t>(model.labels.size(), 10);
  const std::string known =
      model.class_names.size() == model.labels.size()
          ? fmt::to_string(fmt::join(std::span(model.class_names).first(shown), ", "))
          : fmt::to_string(fmt::join(std::span(model.labels).first(shown), ", "));
  return fmt::format(
      "{} of the {} rows, from row {} (counted from 0) on, have a label that the model lacks, and "
      "count as wrong: its labels are {}{}",
      count, data.y.size(), first, known, shown < model.labels.size() ? ", ..." : "");
}

// A Cox model has no intercept to bring the scores near 0.
std::string risks_out_of_range(const Model& model, const Data& data) {
  const Vector scores = scores_of(model, data);
  const auto lost = [](double score) { return !std::isnormal(std::exp(score)); };
  const auto count = std::ranges::count_if(scores, lost);
  if (count == 0) return "";
  return fmt::format(
      "the relative risks of {} rows, such as exp({:.0f}), overflow or vanish: use their scores, "
      "or "
      "centre the columns that lie far from 0",
      count, *std::ranges::find_if(scores, lost));
}

}  // namespace

std::vector<std::string> GRNM_ABI::check_data(const Fit& fit, const Data& data, Use use) {
  const Model& model = fit.model;
  std::vector<std::string> warnings{shifted_index_base(fit, data)};
  const bool unshifted = data.offsets.empty() && data.exposure.empty();
  if (model.had_exposure && unshifted) {
    warnings.emplace_back(
        "the model was fitted with an exposure, but these rows have none: give theirs, or ones");
  } else if (model.had_offsets && unshifted) {
    warnings.emplace_back(
        "the model was fitted with offsets, but these rows have none: give theirs, or zeros");
  }
  if (use == Use::evaluation) {
    warnings.push_back(unknown_labels(model, data));
    if (model.had_censoring && data.events.empty()) {
      warnings.emplace_back(
          "the model was fitted with censored rows, but these have no events, so each time counts "
          "as an event: give their events");
    }
    if (model.had_start && data.start.empty()) {
      warnings.emplace_back(
          "the model was fitted with start times, but these rows have none, so each is at risk "
          "from the beginning: give theirs");
    }
    if (model.baselines.size() > 1 && data.strata.empty()) {
      warnings.emplace_back(
          "the model was fitted with strata, but these rows have none, so they count as one "
          "stratum: give theirs");
    }
  }
  if (use == Use::response && !model.baselines.empty()) {
    warnings.push_back(risks_out_of_range(model, data));
  }
  std::erase(warnings, "");
  return warnings;
}

}  // namespace grnm
