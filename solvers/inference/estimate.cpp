#include "inference/estimate.hpp"

#include <grnm/error.hpp>

#include "hessian/risk_set_means.hpp"
#include "inference/as_fitted.hpp"
#include "inference/information.hpp"
#include "matrix/block_products.hpp"
#include "matrix/gather.hpp"
#include "matrix/gram.hpp"
#include "penalty/options.hpp"
#include "problem/labels.hpp"
#include "regression/predict.hpp"

namespace grnm {
namespace {

// The weights count as the minimum if they are within this many standard errors of it, or as near
// as a relative gap of `tolerated_gap` puts them, or if the scores agree to `tolerated_scores`.
constexpr double tolerated_errors = 0.1;
constexpr double tolerated_gap = 1e-6;
constexpr double tolerated_scores = 1e-8;

// A column is constant within each stratum if the risk sets' means leave this share of its squares.
constexpr double least_variation = 1e-12;

}  // namespace

Estimate::Estimate(const Model& model, const Data& data, const InferenceOptions& options)
    : data_(data), x_(data.x), family_(make_family(model)) {
  require_sound_rows(data, true, data.outputs);
  require_factors("penalty_factors", options.penalty_factors, x_.columns, infinity);
  if (x_.rows == 0) throw Error("there are no rows");
  if (find_classes(*family_, data.y, alone_) != model.labels) {
    throw Error("the classes are not those of the model: pass the rows that it was fitted to");
  }
  total_weight_ = data.weights.empty() ? x_.rows : simd::sum(data.weights.data(), x_.rows);
  scores_ = scores_of(model, data);
  const Rows& rows = rows_.emplace(data, *family_, model.labels, false, alone_);
  RowState state(rows.scores());
  std::ranges::copy(scores_, state.z.begin());
  loss_ = rows.evaluate(state);

  const auto nonzero = [](double value) { return value != 0; };
  const bool intercept =
      !couples_rows() && options.intercept.value_or(std::ranges::any_of(model.intercepts, nonzero));
  const Columns columns(x_, rows, rows.weights(),
                        {intercept || couples_rows(), options.standardize}, alone_);
  centres_.assign(columns.centres().begin(), columns.centres().end());
  coordinates_.emplace(x_.columns, intercept, intercept ? ConstSpan(centres_) : ConstSpan(),
                       rows.outputs(), rows.softmax());
  for (Index term = 0; term < coordinates_->terms(); ++term) {
    columns_.push_back(coordinates_->column(term));
  }
  design_ =
      gather(x_, columns_, centres_, x_.dense() ? Storage::dense_columns : Storage::sparse_rows);
  set_weights(model);
  set_ridge(model, columns, options);
  add_smoothing(model, options);
  slopes_ = slopes_at(state);
  set_tolerance(state);
  if (options.kind == ErrorKind::model) expect_curvature(state);
  curvature_ = std::move(state.curvature);
}

Matrix Estimate::design_by_columns() const {
  return x_.dense() ? design_ : gather(x_, columns_, centres_, Storage::sparse_columns);
}

void Estimate::set_weights(const Model& model) {
  const Count terms = coordinates_->terms();
  const Count outputs = coordinates_->outputs();
  weights_.resize(terms * outputs);
  for (Count k = 0; k < std::ssize(model.indices); ++k) {
    const Index j = column_of_feature(data_, model.indices[k]);
    if (j < 0) {
      throw Error("the model has a weight for feature " + std::to_string(model.indices[k]) +
                  ", which the data lacks: pass the rows that it was fitted to");
    }
    for (Count c = 0; c < outputs; ++c) weights_[c * terms + j] = model.values[k * outputs + c];
  }
  for (Count c = 0; coordinates_->intercept() && c < outputs; ++c) {
    weights_[c * terms + x_.columns] = model.intercepts[c];
  }
}

void Estimate::set_ridge(const Model& model, const Columns& columns,
                         const InferenceOptions& options) {
  for (const Index j : columns_) {
    double ridge = 0;
    bool free = true;
    if (j < x_.columns) {
      const double factor = option_at(options.penalty_factors, j, 1);
      const double variance = square(option_at(columns.deviations(), j, 1));
      ridge = factor < infinity ? total_weight_ * model.l2 * factor * variance : 0;
      free = factor < infinity && (ridge > 0 || columns.norms()[j] > 0);
    }
    for (int a = 0; a < coordinates_->directions(); ++a) {
      const auto variable = static_cast<Index>(free_.size());
      if (ridge > 0) penalty_.push_back({variable, variable, ridge});
      free_.push_back(static_cast<char>(free));
    }
  }
}

// D acts alike on every output, and so on every direction among them.
void Estimate::add_smoothing(const Model& model, const InferenceOptions& options) {
  const SparseRows d = differences_as_fitted(model, data_);
  const int directions = coordinates_->directions();
  const auto variable = [&](Count k, int a) {
    return coordinates_->term(d.indices[k]) * directions + a;
  };
  double pairs = 0;
  for (Count row = 0; row < d.rows(); ++row)
    pairs += square(real(d.offsets[row + 1] - d.offsets[row]));
  require_memory(sizeof(SymmetricEntry) * pairs * directions, "the Hessian of the smoothing");
  for (Count row = 0; row < d.rows(); ++row) {
    for (Count k = d.offsets[row]; k < d.offsets[row + 1]; ++k) {
      const double scaled = total_weight_ * model.difference_l2 * d.values[k];
      const bool excluded = option_at(options.penalty_factors, d.indices[k], 1) == infinity;
      for (int a = 0; a < directions && scaled != 0; ++a) {
        free_[variable(k, a)] = static_cast<char>(!excluded);
        for (Count l = d.offsets[row]; l <= k; ++l) {
          penalty_.push_back({variable(k, a), variable(l, a), scaled * d.values[l]});
        }
      }
    }
  }
}

std::optional<double> Estimate::log_likelihood() const {
  if (rows_->separate_outputs()) return {};
  Vector y;
  Vector weights;
  for (Count i = 0; i < rows(); ++i) {
    if (option_at(data_.weights, i, 1) == 0) continue;
    y.push_back(data_.y[i]);
    weights.push_back(option_at(data_.weights, i, 1));
  }
  return family_->log_likelihood(y, weights, total_weight_ * (loss_ + rows_->saturated_loss()));
}

Vector Estimate::slopes_at(const RowState& state) const {
  const int directions = coordinates_->directions();
  Vector slopes(rows() * directions);
  for (int c = 0; c < coordinates_->outputs(); ++c) {
    for (int a = 0; a < directions; ++a) {
      const double factor = total_weight_ * coordinates_->basis(c, a);
      for (Count i = 0; factor != 0 && i < rows(); ++i) {
        slopes[i * directions + a] += factor * state.slope[c * rows() + i];
      }
    }
  }
  return slopes;
}

Vector Estimate::gradient(ConstSpan step) const {
  const int directions = coordinates_->directions();
  Vector variables = coordinates_->to_variables(weights_);
  Vector moved_slopes;
  if (!step.empty()) {
    simd::add_scaled(-1, step, variables);
    Vector changes(slopes_.size());
    multiply_block(design_, directions, step, changes);
    RowState state(rows_->scores());
    std::ranges::copy(scores_, state.z.begin());
    for (Count k = 0; k < rows_->scores(); ++k) {
      for (int a = 0; a < directions; ++a) {
        state.z[k] -= coordinates_->basis(static_cast<int>(k / rows()), a) *
                      changes[k % rows() * directions + a];
      }
    }
    rows_->evaluate(state);
    moved_slopes = slopes_at(state);
  }
  Vector result(variables.size());
  multiply_transposed_block(design_, directions, step.empty() ? slopes_ : moved_slopes, result);
  for (const auto& [i, j, value] : penalty_) {
    result[i] += value * variables[j];
    if (i != j) result[j] += value * variables[i];
  }
  return result;
}

void Estimate::set_tolerance(const RowState& state) {
  double curvature = 0;
  double scores = 0;
  if (rows_->softmax()) {
    curvature = total_weight_;
  } else {
    for (std::size_t k = 0; k < state.z.size(); ++k) {
      curvature += total_weight_ * state.curvature[k];
      scores +=
          state.curvature[k] > 0 ? total_weight_ * state.curvature[k] * square(state.z[k]) : 0;
    }
  }
  const double dispersion = curvature > 0 ? simd::dot(slopes_, slopes_) / curvature : 0;
  tolerated_decrement_ =
      std::max({square(tolerated_errors) * dispersion, 2 * tolerated_gap * total_weight_ * loss_,
                square(tolerated_scores) * scores});
}

// The curvature of a generalised linear model is linear in y, so its mean is its value at y's mean.
// With classes it does not depend on y at all.
void Estimate::expect_curvature(RowState& state) const {
  if (traits().targets != Targets::numbers || traits().quadratic || traits().own || couples_rows())
    return;
  Vector means(rows());
  for (Count i = 0; i < rows(); ++i) means[i] = family_->inverse_link(state.z[i]);
  Data expected = data_;
  expected.y = means;
  Reducer reducer;
  Rows(expected, *family_, {}, false, reducer).evaluate(state);
}

Vector Estimate::curvature(int first, int second) const {
  const Count count = rows();
  if (!rows_->softmax()) {
    if (first != second) return {};
    Vector result(curvature_.begin() + first * count, curvature_.begin() + (first + 1) * count);
    simd::weigh(total_weight_, nullptr, result.data(), count);
    return result;
  }
  // The covariance of the two contrasts, under the row's probabilities.
  const Coordinates& at = *coordinates_;
  Vector result(count);
  parallel_ranges(count, 4 * real(count) * at.outputs(), [&](Range range) {
    for (Count i = range.begin; i < range.end; ++i) {
      double mean_first = 0;
      double mean_second = 0;
      for (int c = 0; c < at.outputs(); ++c) {
        mean_first += curvature_[c * count + i] * at.basis(c, first);
        mean_second += curvature_[c * count + i] * at.basis(c, second);
      }
      for (int c = 0; c < at.outputs(); ++c) {
        result[i] += curvature_[c * count + i] * (at.basis(c, first) - mean_first) *
                     (at.basis(c, second) - mean_second);
      }
    }
  });
  if (!data_.weights.empty()) simd::weigh(1, data_.weights.data(), result.data(), count);
  return result;
}

Buffer<double> Estimate::risk_set_information() const {
  Buffer<double> gram(Count{design_.columns} * design_.columns);
  gram_columns(design_, curvature_, 0, gram);
  const Count size = design_.columns;
  Vector squares(size);
  for (Count j = 0; j < size; ++j) squares[j] = gram[j * size + j];
  subtract_risk_set_means(design_, *rows_->risk_sets(), curvature_, 0, gram);
  for (Count j = 0; j < size; ++j) {  // The solver's safeguard would hide an aliased column.
    double& diagonal = gram[j * size + j];
    diagonal -= risk_set_rounding * squares[j];
    if (diagonal <= least_variation * squares[j]) diagonal = 0;
  }
  simd::weigh(total_weight_, nullptr, gram.data(), std::ssize(gram));
  return gram;
}

void Estimate::score_residuals(ConstSpan dz, Span out) const {
  rows_->risk_sets()->score_residuals(curvature_, dz, out);
  simd::weigh(total_weight_, nullptr, out.data(), rows());
}

// The expected curvature is the variance of the slope, over the dispersion.
double Estimate::pearson(int first, int second) const {
  const int outputs = coordinates_->outputs();
  double sum = 0;
  for (Count i = 0; i < rows(); ++i) {
    if (curvature_[i] == 0) continue;
    sum += slopes_[i * outputs + first] * slopes_[i * outputs + second] / curvature_[i];
  }
  return sum / total_weight_;
}

}  // namespace grnm
