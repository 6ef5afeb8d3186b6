#include "inference/as_fitted.hpp"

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

}  // namespace grnm
