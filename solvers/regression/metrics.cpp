#include "regression/metrics.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <grnm/error.hpp>

#include "core/names.hpp"
#include "core/threads.hpp"
#include "matrix/deleted_rows.hpp"
#include "matrix/simd.hpp"
#include "problem/labels.hpp"
#include "regression/predict.hpp"

namespace grnm {
namespace {

template <class Term>
double mean_of(const Rows& rows, const Term& term) {
  double sum = 0;
  for (Count i = 0; i < rows.count(); ++i) {
    if (rows.weights()[i] > 0) sum += rows.weights()[i] * term(i);
  }
  return sum;
}

double mean_loss(const Rows& rows, ConstSpan scores) {
  RowState state(rows.scores());
  std::ranges::copy(scores, state.z.begin());
  return rows.evaluate(state);
}

/// The mean and variance of a column of y, and the mean errors of its predictions.
struct Errors {
  double mean, variance, squared, absolute;
};

Errors errors_of(const Rows& rows, ConstSpan scores, int output) {
  const ConstSpan y = rows.y(output);
  const double first = y[std::ranges::max_element(rows.weights()) - rows.weights().begin()];
  Errors errors{first + mean_of(rows, [&](Count i) { return y[i] - first; }), 0, 0, 0};
  for (Count i = 0; i < rows.count(); ++i) {
    const double weight = rows.weights()[i];
    if (weight == 0) continue;
    const double error = rows.loss().inverse_link(scores[output * rows.count() + i]) - y[i];
    errors.variance += weight * square(y[i] - errors.mean);
    errors.squared += weight * square(error);
    errors.absolute += weight * std::abs(error);
  }
  return errors;
}

// The chance that a positive row scores above a negative one, with ties as halves. A proportion
// is partly each.
double area_under_curve(const Rows& rows, ConstSpan scores) {
  std::vector<Count> order;
  for (Count i = 0; i < rows.count(); ++i) {
    if (rows.weights()[i] > 0) order.push_back(i);
  }
  std::ranges::sort(order, {}, [&](Count i) { return scores[i]; });
  std::array<double, 2> below{};  // The weight of the negatives and of the positives.
  double area = 0;
  for (auto first = order.begin(); first != order.end();) {
    std::array<double, 2> tied{};
    const double score = scores[*first];
    do {
      const double positive = std::max(rows.y()[*first], 0.0);
      tied[0] += rows.weights()[*first] * (1 - positive);
      tied[1] += rows.weights()[*first] * positive;
    } while (++first != order.end() && scores[*first] == score);
    area += tied[1] * (below[0] + tied[0] / 2);
    below = {below[0] + tied[0], below[1] + tied[1]};
  }
  return below[0] * below[1] > 0 ? area / (below[0] * below[1]) : NAN;
}

double accuracy(const Model& model, const Data& data, ConstSpan scores) {
  double total = 0;
  double right = 0;
  for (Count i = 0; i < data.x.rows; ++i) {
    const double weight = data.weights.empty() ? 1 : data.weights[i];
    total += weight;
    right += model.labels[best_class(model, scores, i)] == data.y[i] ? weight : 0;
  }
  return right / total;
}

// A label that the model lacks is predicted wrongly, and has no loss.
bool has_unknown_label(const Model& model, const Data& data, const Rows& rows) {
  const auto unknown = [&](Count i) {
    return !std::ranges::binary_search(model.labels, data.y[i]);
  };
  return !model.labels.empty() && mean_of(rows, unknown) > 0;
}

}  // namespace

Measure find_metric(const Family& family, std::string_view name) {
  const auto metrics = family.metrics();
  std::vector<std::string_view> names(metrics.size());
  std::ranges::transform(metrics, names.begin(), &NamedMeasure::name);
  return metrics[find_name(std::string(family.traits().name) + " metric", names, name)].measure;
}

bool higher_is_better(Measure measure) {
  return measure == Measure::accuracy || measure == Measure::auc || measure == Measure::r2 ||
         measure == Measure::d2 || measure == Measure::concordance;
}

double compute_metric(Measure measure, const Model& model, const Data& data, const Rows& rows,
                      ConstSpan scores) {
  if (measure == Measure::accuracy) return accuracy(model, data, scores);
  if (has_unknown_label(model, data, rows)) return NAN;
  const auto over_outputs = [&](const auto& of) {
    double sum = 0;
    for (int c = 0; c < rows.outputs(); ++c) sum += of(errors_of(rows, scores, c));
    return sum / rows.outputs();
  };
  switch (measure) {
    case Measure::auc:
      return area_under_curve(rows, scores);
    case Measure::concordance:
      return rows.risk_sets()->concordance(scores);
    case Measure::rmse:
      return std::sqrt(over_outputs([](const Errors& e) { return e.squared; }));
    case Measure::mae:
      return over_outputs([](const Errors& e) { return e.absolute; });
    case Measure::r2:
      return over_outputs(
          [](const Errors& e) { return e.variance > 0 ? 1 - e.squared / e.variance : NAN; });
    case Measure::deviance:
      return 2 * mean_loss(rows, scores);
    case Measure::d2: {
      const Errors e = errors_of(rows, scores, 0);
      const double null = mean_loss(rows, Vector(rows.count(), rows.loss().best_constant(e.mean)));
      return e.variance > 0 ? 1 - mean_loss(rows, scores) / null : NAN;
    }
    default:
      return mean_loss(rows, scores);
  }
}

std::vector<Metric> GRNM_ABI::evaluate(const Model& model, const Data& data) {
  const ThreadScope threads(0);
  const CleanData clean(data);
  const Vector scores = scores_of(model, clean);
  require_outputs(model, data);
  require_sound_rows(clean, true, data.outputs);
  if (clean.y.empty()) throw Error("there are no rows to evaluate");
  Reducer alone;
  const auto loss = make_family(model);
  if (model.labels.empty()) find_classes(*loss, clean.y, alone);
  Data without_offsets = clean;  // The scores have them.
  without_offsets.offsets = {};
  const Rows rows(without_offsets, *loss, model.labels, false, alone);
  std::vector<Metric> metrics;
  for (const auto [name, measure] : loss->metrics()) {
    metrics.push_back({name, compute_metric(measure, model, clean, rows, scores)});
  }
  return metrics;
}

}  // namespace grnm
