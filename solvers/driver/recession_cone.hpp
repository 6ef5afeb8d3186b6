#pragma once

#include "certificate/recession.hpp"
#include "objective/finite_sum.hpp"

namespace grnm {

/// Looks for a direction of recession by a quadratic program over the cone of all directions in
/// which nothing rises. Unlike a fit's own steps it owes nothing to the iterate, so it finds one
/// that rounding hides there, but it costs about as much as a fit. The result is that of
/// diverging_variables(), or empty if the program is too large or there are several processes.
/// There is none if the program could not be solved.
std::optional<Recession> diverging_in_cone(const FiniteSum& function, Monitor& monitor);

}  // namespace grnm
