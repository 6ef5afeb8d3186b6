#pragma once

#include <grnm/inference.hpp>

#include "inference/coordinates.hpp"
#include "problem/columns.hpp"

namespace grnm {

/// A term of a symmetric matrix, which stands for its mirror image too. Terms of one place add up.
struct SymmetricEntry {
  Index row;
  Index column;
  double value;
};

/// A model on the data that it was fitted to: the design, and the loss's derivatives in each row.
/// Sums over the rows carry their weights as given, and are not divided by the total.
class Estimate {
 public:
  /// `data` must outlive it. Bad input throws an Error.
  Estimate(const Model& model, const Data& data, const InferenceOptions& options);

  [[nodiscard]] const Data& data() const { return data_; }
  [[nodiscard]] const LossTraits& traits() const { return family_->traits(); }
  [[nodiscard]] const Coordinates& coordinates() const { return *coordinates_; }
  [[nodiscard]] const InputMatrix& x() const { return x_; }
  [[nodiscard]] Count rows() const { return x_.rows; }
  /// The rows that have a weight.
  [[nodiscard]] Count observations() const {
    return rows() - std::ranges::count(data_.weights, 0.0);
  }

  /// The model's weights, in the order in which they are reported.
  [[nodiscard]] ConstSpan weights() const { return weights_; }

  /// The columns of the terms: dense by columns, or sparse by rows.
  [[nodiscard]] const Matrix& design() const { return design_; }
  [[nodiscard]] Matrix design_by_columns() const;

  /// The Hessian of the penalty: the ridge and the smoothing. Empty if there is neither.
  [[nodiscard]] std::span<const SymmetricEntry> penalty() const { return penalty_; }

  /// See Family::log_likelihood. None with several columns of y.
  [[nodiscard]] std::optional<double> log_likelihood() const;

  /// For each variable, whether the fit could move it.
  [[nodiscard]] const std::vector<char>& free() const { return free_; }

  /// The loss's first derivative along each direction, row after row.
  [[nodiscard]] ConstSpan slopes() const { return slopes_; }

  /// The gradient of the summed loss and the penalty, at the model's variables less `step`.
  /// An empty step is none.
  [[nodiscard]] Vector gradient(ConstSpan step = {}) const;

  /// Whether the loss couples the rows, so that they have no curvature or score of their own.
  [[nodiscard]] bool couples_rows() const { return rows_->risk_sets() != nullptr; }

  /// The loss's second derivative along two directions, for each row.
  [[nodiscard]] Vector curvature(int first, int second) const;

  /// With coupled rows: X'HX, dense.
  [[nodiscard]] Buffer<double> risk_set_information() const;

  /// With coupled rows: each row's part of the slope, along a change of the scores.
  void score_residuals(ConstSpan dz, Span out) const;

  /// Pearson's statistic, as a sum of the products of two outputs' residuals.
  [[nodiscard]] double pearson(int first, int second) const;

  /// The Newton decrement up to which the weights count as the minimum.
  [[nodiscard]] double tolerated_decrement() const { return tolerated_decrement_; }

 private:
  void set_weights(const Model& model);
  void set_ridge(const Model& model, const Columns& columns, const InferenceOptions& options);
  void add_smoothing(const Model& model, const InferenceOptions& options);
  [[nodiscard]] Vector slopes_at(const RowState& state) const;
  void set_tolerance(const RowState& state);
  void expect_curvature(RowState& state) const;

  const Data& data_;
  InputMatrix x_;
  std::unique_ptr<Family> family_;
  Reducer alone_;
  std::optional<Rows> rows_;
  Vector scores_;
  double total_weight_ = 0;
  double loss_ = 0;  ///< The mean, as Rows gives it.
  std::optional<Coordinates> coordinates_;
  std::vector<Index> columns_;
  Vector centres_;
  Matrix design_;
  Vector weights_;
  std::vector<SymmetricEntry> penalty_;
  std::vector<char> free_;
  Vector slopes_;
  Buffer<double> curvature_;  ///< As in RowState.
  double tolerated_decrement_ = 0;
};

}  // namespace grnm
