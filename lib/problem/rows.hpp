#pragma once

#include <grnm/data.hpp>

#include "core/buffer.hpp"
#include "core/reducer.hpp"
#include "loss/family.hpp"
#include "loss/risk_sets.hpp"

namespace grnm {

/// The scores of the rows and the loss's derivatives there, output after output.
/// The slope carries the row's weight; so does the curvature, but for softmax.
/// With risk sets, evaluation lengthens the curvature.
struct RowState {
  explicit RowState(Count size) : z(size), slope(size), curvature(size) {}
  Buffer<double> z;
  Buffer<double> slope;
  Buffer<double> curvature;
};

/// z += the offsets, which are none, one a row, or one for each output of each row.
void add_offsets(ConstSpan offsets, Count rows, Span z);

/// The labels and weights of this process's rows, and the weighted mean of the loss over all rows.
class Rows {
 public:
  /// `classes` come from find_classes(). With `shift`, see shift().
  Rows(const Data& data, const Family& loss, ConstSpan classes, bool shift, Reducer& reducer,
       Count first_row = 0);

  [[nodiscard]] const Family& loss() const { return loss_; }
  [[nodiscard]] Count count() const { return std::ssize(weights_); }
  [[nodiscard]] int outputs() const { return outputs_; }
  [[nodiscard]] bool softmax() const { return loss_.traits().hessian == ScoreHessian::softmax; }
  /// Whether there are several outputs, each with a column of y and a loss of its own.
  [[nodiscard]] bool separate_outputs() const { return outputs_ > 1 && !softmax(); }
  [[nodiscard]] Count scores() const { return count() * outputs_; }
  [[nodiscard]] ConstSpan y(int column = 0) const {
    return ConstSpan(y_).subspan(column * count(), count());
  }
  [[nodiscard]] ConstSpan weights() const { return weights_; }  ///< They sum to 1 over all rows.

  /// Null but for the Cox loss.
  [[nodiscard]] const RiskSets* risk_sets() const { return risk_sets_.get(); }
  [[nodiscard]] bool censored(Count row) const { return !events_.empty() && events_[row] == 0; }

  /// What evaluate() leaves out of the loss, so that it is never negative.
  [[nodiscard]] double saturated_loss() const { return saturated_loss_; }

  /// The mean taken off y, to be added to the intercept. It keeps the digits of y's spread.
  [[nodiscard]] double shift(Count output) const { return shifts_[output]; }

  /// The best scores, or nearly, that are the same for all rows.
  [[nodiscard]] Vector best_constants() const;

  /// The same rows with other weights.
  [[nodiscard]] Rows reweighted(ConstSpan weights) const;

  void add_offsets(Span z) const { grnm::add_offsets(offsets_, count(), z); }

  /// Fills the derivatives at `state.z` and returns the loss.
  double evaluate(RowState& state) const { return evaluate_between({}, {}, 0, state).value; }

  /// The same at z = (1 - t) start + t end, which it writes to `state.z`.
  LinePoint evaluate_between(ConstSpan start, ConstSpan end, double t, RowState& state) const;

  /// out += (the Hessian of the loss in z) dz
  void add_curvature(ConstSpan curvature, ConstSpan dz, Span out) const;

  /// The diagonal of that Hessian, for the scores of one output.
  void own_curvature(ConstSpan curvature, int output, Span out) const;

  /// `loss` plus the mean of conjugate(scale theta) - scale theta'z, where theta carries the
  /// weights. Separate outputs have no use for it: their loss is quadratic.
  [[nodiscard]] double fenchel_gap(double loss, ConstSpan z, ConstSpan theta, double scale) const;

  /// The root mean square of what v would be without the weights that it carries.
  [[nodiscard]] double norm(ConstSpan v) const;

  /// Family::recession_rate along dz, zero in rows without weight.
  [[nodiscard]] Vector recession_rates(ConstSpan dz) const;

 private:
  template <class Visit>
  std::array<double, 2> sum_chunks(double work_per_score, const Visit& visit) const;
  LinePoint evaluate_risk_sets(ConstSpan start, ConstSpan end, double t, RowState& state) const;
  double evaluate_chunk(Count first, const Chunk& chunk, RowState& state) const;
  void set_weights(ConstSpan given);
  void set_targets(ConstSpan y, ConstSpan classes);
  void take_off_mean(int column);
  [[nodiscard]] double mean(ConstSpan values) const;

  const Family& loss_;
  Reducer& reducer_;
  Count first_row_;  ///< Of this process, among all.
  int outputs_;
  ConstSpan offsets_, events_, strata_, start_;
  Buffer<double> y_;  ///< Column after column.
  Buffer<double> weights_;
  Buffer<double> inverse_weights_;  ///< Empty if the weights are equal; 0 where a weight is.
  Vector shifts_;
  std::shared_ptr<const RiskSets> risk_sets_;
  double saturated_loss_ = 0;
};

}  // namespace grnm
