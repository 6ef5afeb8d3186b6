#pragma once

#include "objective/finite_sum.hpp"

namespace grnm {

/// A dual point needs X_j'theta = 0 for each variable j that has neither a penalty nor an active
/// bound, such as the intercept. The slopes of the rows miss that by the gradient; the change that
/// a Newton step in those variables would make to them, to first order, removes it.
class DualCorrection {
 public:
  DualCorrection(const Problem& problem, Monitor& monitor) : problem_(problem), monitor_(monitor) {}

  struct Result {
    bool feasible = true;    ///< The condition holds to rounding.
    bool moved = false;      ///< Theta differs from the slopes.
    double decrement = 0;    ///< What the Newton step would gain.
    double reach = 0;        ///< The most that it would change a score.
    double unsettled = 0;    ///< The largest share of a weight that it would change.
    bool unbounded = false;  ///< The objective falls for ever along it, or along the weights.
  };

  /// `places` are those of the variables in `function`, and `theta` starts as its slopes.
  Result correct(FiniteSum& function, const Point& point, Indices places, Span theta);

 private:
  Subspace& subspace_of(FiniteSum& function, Indices places);

  const Problem& problem_;
  Monitor& monitor_;
  std::unique_ptr<Subspace> own_;
};

}  // namespace grnm
