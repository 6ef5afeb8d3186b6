#pragma once

#include "regression/folds.hpp"
#include "regression/regression.hpp"

namespace grnm {

/// One fold: the rows to train on, and the score of the others. Each side is the whole matrix, with
/// weight 0 on the rows of the other.
class HeldOut {
 public:
  /// `blank` has the loss and the classes. `data` must outlive it.
  HeldOut(const Data& data, const Model& blank, const Folds& folds, int fold);
  HeldOut(const HeldOut&) = delete;
  HeldOut& operator=(const HeldOut&) = delete;

  [[nodiscard]] const Data& training() const { return training_; }

  /// The held-out loss of the latest fit of a regression on `training()`.
  double loss(const Regression& regression);

  /// A metric of the same fit, whose model this is. NaN if it is undefined.
  [[nodiscard]] double metric(Measure measure, const Model& model) const;

 private:
  Vector training_weights_, test_weights_;
  Data training_, test_;
  std::unique_ptr<Family> family_;
  Reducer alone_;
  std::optional<Rows> test_rows_;
  std::optional<Rows> all_rows_, training_rows_;  ///< Only if the folds split the risk sets.
  RowState state_{0};
  double loss_ = 0;
};

}  // namespace grnm
