#pragma once

#include "newton/kinks.hpp"
#include "objective/function.hpp"

namespace grnm {

struct Step {
  Vector d{};
  double shift = 0;      ///< The s that it was solved for.
  double norm = 0;       ///< Of d, in the metric.
  double curvature = 0;  ///< d'Hd, the ridge included.
};

/// Solves the step problems of one iterate, in the metric M of `curvature`:
///   minimise  g'd + d'Hd / 2 + (the regulariser of |d|_M) + kinks(d)
/// Each returns nothing if H is not positive semidefinite.
class StepSolver {
 public:
  StepSolver(const Curvature& curvature, ConstSpan g, const Kinks& kinks, Monitor& monitor)
      : curvature_(curvature), g_(g), kinks_(kinks), monitor_(monitor), d_(g.size()) {}

  /// With the regulariser s |d|^2 / 2, until the residual has fallen by `accuracy`; 0 means to
  /// rounding. The shift is raised where rounding leaves the matrix short of positive definite.
  std::optional<Step> with_shift(double s, double accuracy);

  /// With the paper's (mu / p) |d|^p, to rounding: a search for the s that equals mu |d|^(p - 2).
  std::optional<Step> with_power(double mu, double p);

 private:
  std::optional<double> solve(double accuracy);

  const Curvature& curvature_;
  ConstSpan g_;
  const Kinks& kinks_;
  Monitor& monitor_;
  Vector d_;  ///< The last solution, from which the next solve starts.
  Vector shift_;
};

}  // namespace grnm
