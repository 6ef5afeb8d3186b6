#include "regression/held_out.hpp"

#include "regression/metrics.hpp"

namespace grnm {

HeldOut::HeldOut(const Data& data, const Model& blank, const Folds& folds, int fold)
    : training_weights_(data.x.rows),
      test_weights_(data.x.rows),
      training_(data),
      test_(data),
      family_(make_family(blank)) {
  for (Count i = 0; i < data.x.rows; ++i) {
    (folds.of_row[i] == fold ? test_weights_ : training_weights_)[i] =
        option_at(data.weights, i, 1);
  }
  training_.weights = training_weights_;
  test_.weights = test_weights_;
  state_ = RowState(test_rows_.emplace(test_, *family_, blank.labels, true, alone_).scores());
  if (!folds.split_risk_sets) return;
  all_rows_.emplace(data, *family_, blank.labels, true, alone_);
  training_rows_.emplace(training_, *family_, blank.labels, true, alone_);
}

double HeldOut::loss(const Regression& regression) {
  const ConstSpan scores = regression.scores();
  const Count rows = test_rows_->count();
  for (Count c = 0; c < test_rows_->outputs(); ++c) {
    const double shift = regression.problem().rows().shift(c) - test_rows_->shift(c);
    for (Count k = c * rows; k < (c + 1) * rows; ++k) state_.z[k] = scores[k] + shift;
  }
  if (!all_rows_ || !training_rows_) return loss_ = test_rows_->evaluate(state_);
  // What the held-out rows add to the summed loss of the others (Verweij and van Houwelingen).
  const double others =
      simd::sum(training_weights_.data(), rows) / simd::sum(test_weights_.data(), rows);
  return loss_ =
             (1 + others) * all_rows_->evaluate(state_) - others * training_rows_->evaluate(state_);
}

double HeldOut::metric(Measure measure, const Model& model) const {
  if (measure == Measure::deviance) return 2 * loss_;
  return compute_metric(measure, model, test_, *test_rows_, state_.z);
}

}  // namespace grnm
