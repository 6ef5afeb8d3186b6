#pragma once

#include "objective/dual_point.hpp"
#include "objective/screen.hpp"

namespace grnm {

/// Decides whether a point solves a Problem, for every solver: by the duality gap over all
/// variables, or by the Newton decrement if there is neither a penalty nor a bound.
class Certifier {
 public:
  Certifier(const Problem& problem, double tol, Monitor& monitor)
      : problem_(problem), tol_(tol), correction_(problem, monitor) {}

  [[nodiscard]] double tol() const { return tol_; }

  /// Forgets the lower bound, as after a change of the penalty.
  void restart() { lower_bound_ = gap_at_ = 0; }

  /// A guess at what check() would find within the function's own variables. It reads no data.
  [[nodiscard]] double estimate(const FiniteSum& function, const Point& point) const;

  /// `converged`, `no_minimum` or nothing. `screen` watches the variables that the function lacks,
  /// and is null if it has all. `last` says that no solver will do better than this point.
  std::optional<Status> check(FiniteSum& function, const Point& point, Screen* screen, bool last);

  /// A true relative gap, from the best dual point so far. None if the problem has none.
  [[nodiscard]] std::optional<double> gap(const Point& point) const;

  /// Whether the loss is no more than the rounding error of the scores.
  [[nodiscard]] bool fits_exactly(const FiniteSum& function, const Point& point) const;

 private:
  const Problem& problem_;
  double tol_;
  DualCorrection correction_;
  double lower_bound_ = 0;  ///< No loss or penalty is negative.
  double gap_at_ = 0;       ///< The objective at the last check,
  double last_gap_ = 0;     ///< and the absolute gap found there.
};

}  // namespace grnm
