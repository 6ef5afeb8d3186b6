#include "problem/regularization.hpp"

#include <numeric>

#include <fmt/format.h>

#include <grnm/error.hpp>

#include "problem/labels.hpp"

namespace grnm {
namespace {

// By counting if there are many, as with a weight for every feature and class.
template <class Key>
void sort_by(const Key& key, Index keys, Buffer<Index>& items) {
  if (std::ssize(items) < keys / 8) return static_cast<void>(std::ranges::sort(items, {}, key));
  std::vector<Index> starts(keys + 1);
  for (const Index item : items) ++starts[key(item) + 1];
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  Buffer<Index> sorted(items.size());
  for (const Index item : items) sorted[starts[key(item)]++] = item;
  items.swap(sorted);
}

}  // namespace

Term Regularization::column_term(Index j) const {
  Term term = problem_->bounds(j);
  const Groups& groups = problem_->groups();
  const Term held{0, 0, term.nearest_zero(), term.nearest_zero()};
  if (group_l1_ == infinity && groups.factor(groups.of(j)) > 0) return held;
  const double factor = problem_->l1_factor(j);
  if (factor == 0 || factor == infinity) return term;
  if (l1_ == infinity) return held;
  term.l1 = l1_ * factor;
  term.l2 = l2_ * factor * problem_->scale(j);
  return term;
}

// Groups are faster without bounds, so an excluded variable is left out rather than held by one.
std::vector<Index> Regularization::all_variables() const {
  std::vector<Index> variables = problem_->all_variables();
  if (!grouped() || !problem_->excludes_columns()) return variables;
  std::erase_if(variables, [&](Index variable) {
    return term(variable).lower == 0 && term(variable).upper == 0;
  });
  return variables;
}

std::unique_ptr<const Penalty> Regularization::on(Indices variables) const {
  auto penalty = std::make_unique<ElasticNet>();
  const bool bounded =
      problem_->bounded() || (!grouped() && (problem_->excludes_columns() || holds()));
  penalty->l1.resize(l1_ > 0 ? variables.size() : 0);
  penalty->l2.resize(l2_ > 0 ? variables.size() : 0);
  penalty->lower.resize(bounded ? variables.size() : 0);
  penalty->upper.resize(bounded ? variables.size() : 0);
  for (std::size_t j = 0; j < variables.size() && (l1_ > 0 || l2_ > 0 || bounded); ++j) {
    const Term own = term(variables[j]);
    if (l1_ > 0) penalty->l1[j] = own.l1;
    if (l2_ > 0) penalty->l2[j] = own.l2;
    if (!bounded) continue;
    penalty->lower[j] = own.lower;
    penalty->upper[j] = own.upper;
  }
  if (grouped()) return with_groups(std::move(*penalty), variables);
  return penalty;
}

std::unique_ptr<const Penalty> Regularization::with_groups(ElasticNet terms,
                                                           Indices variables) const {
  Vector scales(variables.size(), 1.0);
  const Groups& groups = problem_->groups();
  std::vector<Index> group_at(variables.size(), -1);
  std::vector<Index> starts(groups.count() + 2);  // Of a counting sort by group.
  for (Index place = 0; place < std::ssize(variables); ++place) {
    if (problem_->is_intercept(variables[place])) continue;
    const Index j = problem_->column(variables[place]);
    scales[place] = problem_->scale(j);
    group_at[place] = groups.of(j);
    ++starts[group_at[place] + 2];
  }
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  std::vector<Index> places(starts.back());
  for (Index place = 0; place < std::ssize(variables); ++place) {
    if (group_at[place] >= 0) places[starts[group_at[place] + 1]++] = place;
  }
  auto penalty = std::make_unique<GroupLasso>(std::move(terms), std::move(scales));
  for (Index group = 0; group < groups.count(); ++group) {
    const Indices own = Indices(places).subspan(starts[group], starts[group + 1] - starts[group]);
    if (!own.empty() && group_strength(group) > 0) penalty->add(own, group_strength(group));
  }
  return penalty;
}

Coefficients Regularization::start(const Model* model) const {
  const Problem& problem = *problem_;
  const Data& data = problem.data();
  const std::size_t outputs = problem.rows().outputs();
  if (model != nullptr) {
    const auto finite = [](double value) { return std::isfinite(value); };
    if (model->outputs() != outputs || model->values.size() != model->indices.size() * outputs ||
        !std::ranges::all_of(model->values, finite) ||
        !std::ranges::all_of(model->intercepts, finite)) {
      throw Error(fmt::format(
          "the warm start needs finite weights for {} output(s) of the {} loss, and has {}",
          outputs, problem.traits().name, model->outputs()));
    }
  }
  Coefficients start;
  for (std::size_t c = 0; c < outputs; ++c) {
    const Index first = static_cast<Index>(c) * problem.stride();
    double intercept = model != nullptr
                           ? model->intercepts[c] - problem.rows().shift(static_cast<Count>(c))
                           : problem.null_intercepts()[c];
    Vector w(model != nullptr || problem.bounded() ? problem.x().columns : 0);
    for (std::size_t k = 0; model != nullptr && k < model->indices.size(); ++k) {
      const Index j = column_of_feature(data, model->indices[k]);
      if (j >= 0 && problem.norm(j) > 0) w[j] = model->values[k * outputs + c];
    }
    for (Index j = 0; j < std::ssize(w); ++j) {
      const Term limits = term(j);
      const double value = std::clamp(w[j], limits.lower, limits.upper);
      if (value == 0) continue;
      start.variables.push_back(first + j);
      start.values.push_back(value);
      if (model != nullptr) intercept += problem.columns().centre(j) * value;
    }
    if (!problem.options().intercept) continue;
    start.variables.push_back(first + problem.x().columns);
    start.values.push_back(intercept);
  }
  return start;
}

Model Regularization::model(Indices variables, ConstSpan values) const {
  const Problem& problem = *problem_;
  const Data& data = problem.data();
  const std::size_t outputs = problem.rows().outputs();
  Model model = problem.blank_model();
  model.l1 = l1_;
  model.l2 = l2_;
  model.group_l1 = group_l1_;
  model.difference_l1 = difference_l1_;
  model.difference_l2 = difference_l2_;
  model.intercepts.assign(outputs, 0.0);
  Buffer<Index> used;
  used.reserve(variables.size());
  const auto output_of = [&](Index k) {
    return outputs == 1 ? 0 : variables[k] / problem.stride();
  };
  for (Index k = 0; k < std::ssize(variables); ++k) {
    double& intercept = model.intercepts[output_of(k)];
    if (problem.is_intercept(variables[k])) {
      intercept += values[k];
    } else if (values[k] != 0) {
      const double centre = problem.columns().centre(problem.column(variables[k]));
      if (centre != 0) intercept -= centre * values[k];
      used.push_back(k);
    }
  }
  // Neither the softmax nor a risk set sees a constant added to all intercepts.
  const double common =
      problem.rows().softmax() || problem.rows().risk_sets() != nullptr
          ? simd::sum(model.intercepts.data(), problem.rows().outputs()) / real(outputs)
          : 0;
  for (int c = 0; c < problem.rows().outputs(); ++c)
    model.intercepts[c] += problem.rows().shift(c) - common;

  const auto column_of = [&](Index k) { return problem.column(variables[k]); };
  if (!std::ranges::is_sorted(used, {}, column_of)) sort_by(column_of, problem.stride(), used);
  model.indices.reserve(std::min<std::size_t>(used.size(), problem.stride()));
  model.values.reserve(model.indices.capacity() * outputs);
  for (const Index k : used) {
    const Count feature = data.features.empty() ? column_of(k) + 1 : data.features[column_of(k)];
    if (model.indices.empty() || model.indices.back() != feature) {
      model.indices.push_back(feature);
      for (std::size_t c = 0; c < outputs; ++c) model.values.push_back(0);
    }
    model.values[model.values.size() - outputs + output_of(k)] = values[k];
  }
  return model;
}

}  // namespace grnm
