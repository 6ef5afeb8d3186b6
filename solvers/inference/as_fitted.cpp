#include "inference/as_fitted.hpp"

#include <fmt/format.h>

#include <grnm/error.hpp>

#include "penalty/coupling.hpp"
#include "problem/labels.hpp"

namespace grnm {
namespace {

// The data may have other columns than the fit had: a reader leaves out features that never occur.
Index column_now(const FitRecord& record, const Data& data, Count fitted_column) {
  const bool listed = fitted_column < std::ssize(record.features);
  return column_of_feature(data, listed ? record.features[fitted_column] : fitted_column + 1);
}

Vector fitted_factors(const FitRecord& record, const Data& data) {
  if (record.penalty_factors.size() <= 1) return record.penalty_factors;
  Vector factors(data.x.columns, 1);
  for (Count k = 0; k < std::ssize(record.penalty_factors); ++k) {
    const Index j = column_now(record, data, k);
    if (j >= 0 && j < data.x.columns) factors[j] = record.penalty_factors[k];
  }
  return factors;
}

}  // namespace

InferenceOptions as_fitted(InferenceOptions options, const Model& model, const Data& data) {
  if (!model.record) return options;
  const FitRecord& record = *model.record;
  if (!options.intercept) options.intercept = record.intercept;
  options.standardize = options.standardize || record.standardize;
  if (options.penalty_factors.empty()) options.penalty_factors = fitted_factors(record, data);
  return options;
}

Vector weights_as_fitted(const Model& model, const Data& data) {
  if (model.dropped_rows.empty()) return {};
  Vector weights(data.weights.begin(), data.weights.end());
  if (weights.empty()) weights.assign(data.x.rows, 1);
  for (const std::int64_t row : model.dropped_rows) {
    if (row < 0 || row >= std::ssize(weights)) {
      throw Error(fmt::format(
          "the fit dropped row {}, which the data lacks: pass all the rows that it was given",
          row));
    }
    weights[row] = 0;
  }
  return weights;
}

SparseRows differences_as_fitted(const Model& model, const Data& data) {
  if (model.difference_l2 == 0) return {};
  if (!model.record) throw Error("the model has difference_l2, but no record of its differences");
  SparseRows rows = model.record->differences;
  require_coupling({}, rows, 0, rows.columns);
  for (Index& j : rows.indices) {
    j = column_now(*model.record, data, j);
    if (j >= 0) continue;
    throw Error(
        "the fit smoothed a feature that the data lacks: pass the rows that it was fitted to");
  }
  rows.columns = data.x.columns;
  return rows;
}

}  // namespace grnm
