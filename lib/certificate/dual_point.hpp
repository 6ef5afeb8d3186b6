#pragma once

#include <functional>

#include "certificate/recession.hpp"
#include "objective/finite_sum.hpp"

namespace grnm {

/// A Newton step that moves no score by more than this is no sign of a direction of recession.
inline constexpr double short_step = 0.1;

/// A multiplier theta for each row of the data, and one for each row of the Coupling. Each method
/// makes its own, and the judge takes nothing in it on trust but a smooth loss's Newton step.
struct DualPoint {
  Buffer<double> corrected{};  ///< Theta,
  bool moved = false;          ///< unless the slopes serve as they are.
  bool feasible = true;        ///< False if it is known to be of no use for a gap.
  Vector multipliers{};        ///< Empty for zeros.
  Vector smoothing{};          ///< One for each row of the Smoothing; empty for its slopes.

  bool conflict = false;           ///< The multipliers are meant as a Farkas certificate.
  bool constraints_agree = false;  ///< least_violation() has found a point that meets them.
  Recession diverging{};           ///< From diverging_variables(), if it found a direction.

  double decrement = 0;  ///< What the Newton step that corrected theta would gain.
  double length = 0;     ///< At least the root of dz'H dz, for the step's change dz of the scores.
  double unsettled = 0;  ///< The largest share of a weight that it would change.

  [[nodiscard]] ConstSpan theta(const FiniteSum& function) const {
    return feasible && moved ? corrected : function.state().slope;
  }
  [[nodiscard]] Vector smoothing_at(const FiniteSum& function, ConstSpan x) const {
    return feasible && moved && !smoothing.empty() ? smoothing : function.smoothing().slopes(x);
  }
};

/// Gives the Hessian of the variables at some places. The caller owns it, and may keep it.
using SubspaceAt = std::function<Subspace&(Indices places)>;

/// How much work a dual point is worth.
struct DualEffort {
  double tol = 0;       ///< Of the fit.
  bool search = false;  ///< Adds the dearer search for a direction of recession.
  bool provisional =
      false;  ///< The fit is far from its end, so a long iterative solve is given up.
};

/// The dual point of a smooth loss. It needs X_j'theta = 0 for each variable j that has neither a
/// penalty nor an active bound, such as the intercept. The slopes of the rows miss that by the
/// gradient; the change that a Newton step in those free variables would make to them removes it.
DualPoint dual_point(const FiniteSum& function, const Point& point, const SubspaceAt& subspace_at,
                     const DualEffort& effort = {});

}  // namespace grnm
