#include "regression/predict.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <grnm/error.hpp>

#include "matrix/deleted_rows.hpp"
#include "matrix/products.hpp"
#include "problem/labels.hpp"
#include "problem/rows.hpp"

namespace grnm {
namespace {

void require_sound(const Model& model) {
  const LossTraits loss = make_family(model)->traits();
  const Targets targets = loss.targets;
  const bool many = targets == Targets::classes;
  const std::size_t labels = many ? model.outputs() : (targets == Targets::two_classes ? 2 : 0);
  if (model.outputs() < (many ? 2 : 1) || (model.outputs() > 1 && !many && !loss.several_outputs) ||
      model.labels.size() != labels ||
      model.values.size() != model.indices.size() * model.outputs()) {
    throw Error(
        fmt::format("a {} model cannot have {} labels, {} intercepts and {} values for {} features",
                    name(model.loss), model.labels.size(), model.outputs(), model.values.size(),
                    model.indices.size()));
  }
}

Vector probabilities(const Model& model, ConstSpan scores, Count rows) {
  const auto family = make_family(model);
  const Count classes = std::ssize(model.labels);
  Vector result(rows * classes);
  Vector z(model.outputs());
  for (Count i = 0; i < rows; ++i) {
    for (Count c = 0; c < std::ssize(z); ++c) z[c] = scores[c * rows + i];
    family->probabilities(z, Span(result).subspan(i * classes, classes));
  }
  return result;
}

}  // namespace

void require_outputs(const Model& model, const Data& data) {
  if (data.outputs == columns_of_y(model)) return;
  throw Error(fmt::format("y has {} columns, but the model predicts {}", data.outputs,
                          columns_of_y(model)));
}

Vector scores_of(const Model& model, const Data& data) {
  const ThreadScope threads(0);
  require_sound(model);
  const InputMatrix x(data.x);
  require_sound_rows(data, false, columns_of_y(model));
  require_finite(x);
  Vector scores(model.outputs() * x.rows);
  Vector w(x.columns);
  for (std::size_t c = 0; c < model.outputs(); ++c) {
    for (std::size_t k = 0; k < model.indices.size(); ++k) {
      const Count j = column_of_feature(data, model.indices[k]);
      if (j >= 0) w[j] = model.values[k * model.outputs() + c];
    }
    const Span z = Span(scores).subspan(c * x.rows, x.rows);
    multiply(x, w, z);
    for (double& value : z) value += model.intercepts[c];
  }
  add_offsets(data.offsets, x.rows, scores);
  require_exposure(data);
  Vector logs(data.exposure.size());
  std::ranges::transform(data.exposure, logs.begin(), [](double value) { return std::log(value); });
  add_offsets(logs, x.rows, scores);
  return scores;
}

std::size_t best_class(const Model& model, ConstSpan scores, Count i) {
  if (model.outputs() == 1) return scores[i] > 0 ? 1 : 0;
  const std::size_t rows = scores.size() / model.outputs();
  std::size_t best = 0;
  for (std::size_t c = 1; c < model.outputs(); ++c) {
    if (scores[c * rows + i] > scores[best * rows + i]) best = c;
  }
  return best;
}

std::vector<double> GRNM_ABI::predict(const Model& model, const Data& data, Prediction what) {
  const Vector scores = scores_of(model, data);
  const Count rows = data.x.rows;
  if (what == Prediction::probabilities) return probabilities(model, scores, rows);
  const Count width =
      what == Prediction::scores ? static_cast<Count>(model.outputs()) : columns_of_y(model);
  const auto family = make_family(model);
  Vector result(rows * width);
  for (Count i = 0; i < rows; ++i) {
    if (what == Prediction::scores) {
      for (Count c = 0; c < width; ++c) result[i * width + c] = scores[c * rows + i];
    } else if (!model.labels.empty()) {
      result[i] = model.labels[best_class(model, scores, i)];
    } else {
      for (Count c = 0; c < width; ++c)
        result[i * width + c] = family->inverse_link(scores[c * rows + i]);
    }
  }
  return result;
}

}  // namespace grnm
