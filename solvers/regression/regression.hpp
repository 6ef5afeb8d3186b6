#pragma once

#include "driver/driver.hpp"

namespace grnm {

/// All that one call of the public API keeps while it fits one set of rows: for one penalty, or
/// for many in turn.
class Regression {
 public:
  /// Both arguments must outlive it. Bad options and data throw.
  Regression(const Data& data, const FitOptions& options);

  [[nodiscard]] const Problem& problem() const { return problem_; }

  /// Not to be trusted if cut_short(); nor then is any later fit said to have converged.
  double largest_l1();

  /// An l2 that leaves at most a tenth of any direction of the unpenalised weights.
  double largest_l2();

  /// The least that leaves every penalised group zero, beside these other strengths.
  double largest_group_l1(const Strengths& others);

  /// One that leaves every difference zero: the least, if the rows of D are independent.
  double largest_difference_l1(const Strengths& others);

  /// One that leaves little of any difference.
  double largest_difference_l2(Strengths strengths);

  /// Throws an OptionError unless a fit with these kinds of penalty can be made, and readies it.
  void prepare(const Strengths& strengths);

  /// How the time limit or an interrupt ended the work that led up to a fit, if one did.
  [[nodiscard]] std::optional<Status> cut_short() const { return cut_short_; }
  void cut_short(Status status) { cut_short_ = status; }

  /// Polls the caller's interrupt. One true answer holds for good.
  bool interrupted();
  [[nodiscard]] double seconds_left() const;

  [[nodiscard]] Regularization regularization_at(const Strengths& strengths) const {
    return {problem_, strengths};
  }

  /// For the strengths that the options give, `l1_rel` among them.
  Fit solve();

  /// Starts from the last solution, if there is one.
  Fit solve(const Strengths& strengths);

  [[nodiscard]] ConstSpan scores() const { return driver_->rows().z; }
  [[nodiscard]] Indices separated_rows() const { return driver_->separated_rows(); }

  /// Hands each fit of a path to `take`, until that returns false, or a fit runs out of time or is
  /// stopped.
  void follow(std::span<const Strengths> points, const std::function<bool(Fit)>& take);

 private:
  Callback observer();
  [[nodiscard]] bool holds_all_at_zero(const Regularization& held) const;
  Vector fit_held(const Regularization& held);
  Screen null_gradient(const Regularization& held);
  Fit run_driver(const Regularization& regularization);

  const FitOptions& options_;
  Count last_feature_;
  Clock clock_;
  bool interrupted_ = false;
  std::optional<Status> cut_short_;
  Reducer reducer_;
  ThreadScope threads_;
  Monitor monitor_;
  Problem problem_;
  bool has_differences_ = false;
  bool smoothed_ = false;
  double label_reach_ = FarLabels::first_reach;
  std::optional<Model> null_model_;  ///< If a largest strength had to be solved for,
  DualPoint null_dual_;              ///< with the dual point of an interior point method.
  std::optional<Model> latest_;      ///< Where a path goes on when it needs a new driver.
  Count fits_ahead_ = 1;             ///< On the path in hand, with the current one.
  std::unique_ptr<Driver> driver_;
};

inline Strengths strengths_of(const FitOptions& options) {
  return {options.l1, options.l2, options.group_l1, options.difference_l1, options.difference_l2};
}

/// Whether the status says that the caller wants no further fits.
inline bool ends_all_work(Status status) {
  return status == Status::interrupted || status == Status::time_limit;
}

}  // namespace grnm
