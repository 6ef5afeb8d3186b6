#include "report/path.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "report/text.hpp"

namespace grnm::cli {
namespace {

// More would only fill the plot with grey, and make its file large.
constexpr std::size_t most_curves = 200;

struct Weight {
  std::int64_t feature;
  std::size_t output;

  auto operator<=>(const Weight&) const = default;
};

template <class Visit>
void for_each_weight(const Model& model, const Visit& visit) {
  for (std::size_t k = 0; k < model.values.size(); ++k) {
    if (model.values[k] == 0) continue;
    visit(Weight{model.indices[k / model.outputs()], k % model.outputs()}, model.values[k]);
  }
}

double value_in(const Model& model, const Weight& weight) {
  const auto found = std::ranges::lower_bound(model.indices, weight.feature);
  if (found == model.indices.end() || *found != weight.feature) return 0;
  return model.values[(found - model.indices.begin()) * model.outputs() + weight.output];
}

// By the largest size that each reaches along the path.
std::vector<Weight> largest_first(const std::vector<Fit>& fits) {
  std::map<Weight, double> sizes;
  for (const auto& fit : fits) {
    for_each_weight(fit.model, [&](const Weight& weight, double value) {
      double& size = sizes[weight];
      size = std::max(size, std::abs(value));
    });
  }
  std::vector<std::pair<double, Weight>> ranking;
  ranking.reserve(sizes.size());
  for (const auto& [weight, size] : sizes) ranking.emplace_back(-size, weight);
  std::ranges::sort(ranking);
  std::vector<Weight> weights;
  weights.reserve(ranking.size());
  for (const auto& entry : ranking) weights.push_back(entry.second);
  return weights;
}

}  // namespace

std::string coefficients_csv(const std::vector<Fit>& fits, Strength over) {
  const Model& last = fits.back().model;
  const std::vector<std::string> names = feature_names(last);
  std::string csv =
      fmt::format("{},feature,class,weight{}\n", name(over), names.empty() ? "" : ",name");
  for (const auto& fit : fits) {
    const auto add = [&](const auto& feature, std::size_t output, double value,
                         std::string_view called) {
      csv += fmt::format("{},{},{},{}{}\n", strength_of(fit.model, over), feature,
                         csv_cell(output_name(last, output)), value,
                         names.empty() ? "" : "," + quoted_cell(called));
    };
    for (std::size_t output = 0; output < last.outputs(); ++output) {
      add("intercept", output, fit.model.intercepts[output], "(intercept)");
    }
    for_each_weight(fit.model, [&](const Weight& weight, double value) {
      add(weight.feature, weight.output, value, names.empty() ? "" : names[weight.feature - 1]);
    });
  }
  return csv;
}

Plot path_plot(const std::vector<Fit>& fits, Strength over, const std::string& data_name) {
  const Model& last = fits.back().model;
  Plot plot{.title = fmt::format("Path on {}, {} loss", data_name, name(last.loss)),
            .x = {std::string(name(over)), true},
            .y = {"weight"}};
  const std::vector<std::string> names = feature_names(last);
  auto weights = largest_first(fits);
  if (weights.size() > most_curves) {
    plot.y.label = fmt::format("weight (the largest {} of {})", most_curves, weights.size());
    weights.resize(most_curves);
  }
  for (const auto& weight : weights) {
    Curve curve;
    if (plot.curves.size() < Plot::colours) {
      curve.name =
          names.empty() ? fmt::format("feature {}", weight.feature) : names[weight.feature - 1];
      if (last.outputs() > 1) {
        curve.name +=
            (last.labels.empty() ? ", output " : ", class ") + output_name(last, weight.output);
      }
    }
    for (const auto& fit : fits)
      curve.points.push_back({strength_of(fit.model, over), value_in(fit.model, weight)});
    plot.curves.push_back(std::move(curve));
  }
  return plot;
}

}  // namespace grnm::cli
