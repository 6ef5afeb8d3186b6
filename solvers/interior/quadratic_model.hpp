#pragma once

#include "linear/hessian.hpp"

namespace grnm {

/// The second-order model of a smooth function about a centre. Its Hessian is the sum of the three
/// parts below, each of which may be absent.
struct QuadraticModel {
  Vector centre{};
  double value = 0;
  Vector gradient{};

  Hessian* hessian = nullptr;
  Vector diagonal{};          ///< Never empty.
  ConstSpan row_curvature{};  ///< X' diag(this) X, where X is the data of the Pieces.

  /// A positive diagonal on the scale of the curvature, and one variable's share of the objective.
  /// They equilibrate the problem: variable j has the unit sqrt(share / metric[j]).
  Vector metric{};
  double share = 1;
  double damping = 0;  ///< The multiple of the metric that `diagonal` holds as a regulariser.
};

/// A step in the variables, and a multiplier for each kink; or a residual of the same shape.
struct PrimalDual {
  Vector w{};
  Vector y{};
};

}  // namespace grnm
