#pragma once

#include "certificate/dual_point.hpp"
#include "certificate/intercept_column.hpp"

/// What proves a point optimal. These functions change nothing.
namespace grnm {

/// Variables outside the function, which are zero, with their gradients at the dual point.
using Candidates = Coefficients;

/// The objective less the dual value at the best feasible multiple of a dual point, which may be 0.
/// It bounds the error over all variables if those that violate their penalties are candidates.
double duality_gap(const FiniteSum& function, const Point& point, const DualPoint& dual,
                   const Candidates& candidates);

/// An upper bound on that gap which reads no column, and for the squared loss no row either.
/// Nothing if the loss has no such bound, or with constraints or unpenalised features.
std::optional<double> gap_bound(const FiniteSum& function, const Point& point,
                                const Candidates& candidates, const InterceptColumn& column);

/// A guess at the relative gap within the function's variables and these. It reads no data.
double estimate_gap(const FiniteSum& function, const Point& point,
                    const Candidates& candidates = {});

/// The loss that rounding the scores can cause by itself. A smaller one is an exact fit.
double rounding_loss(const FiniteSum& function, const Point& point);

/// For a fit with no gap: whether a Newton step would gain too little to matter. `last` says that
/// no solver will do better than this point.
bool is_stationary(const FiniteSum& function, const Point& point, const DualPoint& dual, double tol,
                   bool last);

/// The best lower bound on the optimum that one penalty's certificates have given.
class LowerBound {
 public:
  void add(double objective, double gap);

  /// A true relative gap.
  [[nodiscard]] double gap(double objective) const;

 private:
  double bound_ = 0;           ///< No loss or penalty is negative.
  double last_objective_ = 0;  ///< At the last certificate,
  double last_gap_ = 0;        ///< and the absolute gap there.
};

}  // namespace grnm
