#pragma once

#include "penalty/coupling.hpp"
#include "penalty/elastic_net.hpp"

/// What shows that a point meets the constraints, or that none does.
namespace grnm {

inline double largest_magnitude(ConstSpan values) {
  double result = 0;
  for (const double value : values) result = std::max(result, std::abs(value));
  return result;
}

/// The size against which each row's excess at x is judged. `norms` weigh the variables against
/// each other, as the norms of their columns do.
Vector row_sizes(const Coupling& coupling, ConstSpan x, ConstSpan norms);

/// The largest violation of a constraint at x, as a share of that size.
double infeasibility(const Coupling& coupling, ConstSpan x, ConstSpan norms);

/// The infeasibility at which a point counts as feasible.
double feasibility_tolerance(double tol);

/// The size, in Coupling::units(), that the limits and bounds force on a feasible point; 0 if the
/// point nearest zero is one. Unlike the size of a solution, it owes nothing to the objective.
double forced_size(const Coupling& coupling, const ElasticNet& bounds);

/// Whether x is so large that a violation which is small against its terms could be a conflict.
bool may_hide_conflict(const Coupling& coupling, const ElasticNet& bounds, ConstSpan x);

/// Whether the multipliers y prove that no point within the bounds meets the constraints. They
/// do if y'(Bx - limits) is positive for all such x, which Farkas's lemma says some y achieves.
bool proves_conflict(const Coupling& coupling, const ElasticNet& bounds, ConstSpan y);

/// The slope of the rows far out along a direction: infinite if a constraint is in the way.
double recession_slope(const Coupling& coupling, ConstSpan direction);

}  // namespace grnm
