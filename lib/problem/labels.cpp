#include "problem/labels.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <grnm/error.hpp>

namespace grnm {
namespace {

// Stops once there are more than `most`.
Vector distinct(ConstSpan values, std::size_t most) {
  Vector found;
  double first = NAN;  // Most labels equal one of the first two seen.
  double second = NAN;
  for (const double value : values) {
    if ((static_cast<int>(value == first) | static_cast<int>(value == second)) != 0) continue;
    const auto place = std::ranges::lower_bound(found, value);
    if (place != found.end() && *place == value) continue;
    found.insert(place, value + 0.0);  // The label -0 is 0.
    if (found.size() > most) break;
    second = std::exchange(first, value);
  }
  return found;
}

Vector distinct(ConstSpan y, std::size_t most, Reducer& reducer) {
  return distinct(reducer.gather(distinct(y, most)), most);
}

void require_length(ConstSpan values, const char* what, Count rows, Count per_row = 1) {
  if (std::ssize(values) == rows * per_row) return;
  throw Error(fmt::format("there are {} {} for {} rows{}", values.size(), what, rows,
                          per_row > 1 ? fmt::format(" of {} outputs", per_row) : ""));
}

}  // namespace

void require_sound_rows(const Data& data, bool needs_y, Count outputs, Count first_row) {
  const auto require_each = [=](ConstSpan values, const char* what, const char* rule,
                                const auto& sound, Count per_row = 1) {
    const auto bad = std::ranges::find_if_not(values, sound);
    if (bad == values.end()) return;
    throw Error(fmt::format("the {} of row {} (counted from 0) is {}: {}", what,
                            first_row + (bad - values.begin()) / per_row,
                            std::isnan(*bad) ? "NaN" : fmt::to_string(*bad), rule));
  };
  const auto finite = [](double value) { return std::isfinite(value); };
  if (needs_y) {
    if (data.outputs < 1)
      throw Error(fmt::format("y has {} columns: it needs one or more", data.outputs));
    require_length(data.y, "labels", data.x.rows, data.outputs);
    require_each(data.y, "label", "it must be finite", finite, data.outputs);
  }
  if (!data.weights.empty()) require_length(data.weights, "weights", data.x.rows);
  require_each(data.weights, "weight", "it must be finite and not negative",
               [](double value) { return value >= 0 && value < infinity; });
  const Count per_row = std::ssize(data.offsets) == data.x.rows ? 1 : outputs;
  if (!data.offsets.empty()) require_length(data.offsets, "offsets", data.x.rows, per_row);
  require_each(data.offsets, "offset", "it must be finite", finite, per_row);
  if (!data.events.empty()) require_length(data.events, "events", data.x.rows);
  require_each(data.events, "event", "it must be 1, or 0 if censored",
               [](double value) { return value == 0 || value == 1; });
  if (!data.strata.empty()) require_length(data.strata, "strata", data.x.rows);
  require_each(data.strata, "stratum", "it must be finite", finite);
  if (!data.start.empty()) require_length(data.start, "start times", data.x.rows);
  require_each(data.start, "start time", "it must be a number below infinity",
               [](double value) { return value < infinity; });
  if (data.features.empty()) return;
  if (std::ssize(data.features) != data.x.columns || data.features.front() < 0 ||
      std::ranges::adjacent_find(data.features, std::greater_equal()) != data.features.end()) {
    throw Error(fmt::format(
        "the {} columns need one feature number each, increasing from 0 or more", data.x.columns));
  }
}

template <class T>
Ranks rank_labels(std::span<const T> labels, std::string_view what, ConstSpan weights) {
  std::vector<std::pair<T, Index>> sorted;
  for (Index i = 0; i < std::ssize(labels); ++i) {
    if (!weights.empty() && weights[i] == 0) continue;
    if (std::isnan(labels[i])) {
      throw Error(fmt::format("the {} of row {} (counted from 0) is missing", what, i));
    }
    sorted.emplace_back(labels[i], i);
  }
  std::ranges::sort(sorted);
  Ranks ranks{.of = std::vector<Index>(labels.size(), -1)};
  for (std::size_t k = 0; k < sorted.size(); ++k) {
    if (k == 0 || sorted[k].first != sorted[k - 1].first) ranks.sizes.push_back(0);
    ++ranks.sizes.back();
    ranks.of[sorted[k].second] = ranks.count() - 1;
  }
  return ranks;
}

template Ranks rank_labels(std::span<const int>, std::string_view, ConstSpan);
template Ranks rank_labels(std::span<const std::int64_t>, std::string_view, ConstSpan);
template Ranks rank_labels(ConstSpan, std::string_view, ConstSpan);

Ranks rank_rows(ConstSpan labels, std::string_view what, const Data& data) {
  if (std::ssize(labels) != data.x.rows) {
    throw Error(fmt::format("there are {} numbers for the {} of {} rows: give one for each",
                            labels.size(), what, data.x.rows));
  }
  return rank_labels(labels, what, data.weights);
}

Index column_of_feature(const Data& data, Count feature) {
  if (data.features.empty()) {
    return feature >= 1 && feature <= data.x.columns ? static_cast<Index>(feature - 1) : -1;
  }
  const auto found = std::ranges::lower_bound(data.features, feature);
  if (found == data.features.end() || *found != feature) return -1;
  return static_cast<Index>(found - data.features.begin());
}

void note_fitted_rows(const Data& data, Reducer& reducer, Model& model) {
  const auto anywhere = [&](bool here) { return reducer.max(real(here)) > 0; };
  model.had_offsets = anywhere(std::ranges::any_of(data.offsets, [](double v) { return v != 0; }));
  model.had_censoring = std::ranges::find(data.events, 0.0) != data.events.end();
  model.had_exposure = anywhere(!data.exposure.empty());
  model.had_start = !data.start.empty();
  model.had_feature_zero = column_of_feature(data, 0) >= 0;
}

Loss choose_loss(Loss loss, ConstSpan y, Reducer& reducer) {
  if (loss != Loss::automatic) return loss;
  return distinct(y, 2, reducer).size() == 2 ? Loss::logistic : Loss::squared;
}

Vector find_classes(const Family& family, ConstSpan y, Reducer& reducer, Count first_row) {
  const std::string_view loss = family.traits().name;
  reducer.check([&] {
    const auto bad = std::ranges::find_if(y, [&](double v) { return family.outside_domain(v); });
    if (bad == y.end()) return;
    throw Error(fmt::format("the label of row {} (counted from 0) is {}: the {} loss takes {}",
                            first_row + (bad - y.begin()), *bad, loss,
                            family.outside_domain(*bad)));
  });
  const Targets targets = family.traits().targets;
  if (targets == Targets::numbers) return {};

  auto classes = distinct(y, targets == Targets::classes ? max_classes : 2, reducer);
  if (classes.empty()) throw Error("the weights sum to 0: they cannot all be zero");
  if (classes.size() == 1) {
    throw Error(
        fmt::format("every label is {}: the {} loss needs more than one class", classes[0], loss));
  }
  if (targets == Targets::two_classes && classes.size() > 2) {
    throw Error(fmt::format(
        "the {} loss needs two classes, but the labels include {}: use the multinomial loss", loss,
        fmt::join(classes, ", ")));
  }
  if (classes.size() > max_classes) {
    throw Error(fmt::format(
        "there are more than {} classes, which is the limit: is this regression?", max_classes));
  }
  return classes;
}

}  // namespace grnm
