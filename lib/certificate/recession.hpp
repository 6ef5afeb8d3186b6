#pragma once

#include "hessian/assembly.hpp"
#include "penalty/smoothing.hpp"

/// Evidence that an objective has no minimum: a direction in unpenalised variables along which the
/// loss falls for ever.
namespace grnm {

/// Empty unless the bounds, the smoothing and the coupling allow the direction, some row's loss
/// falls along it, and none rises. Then it has the variables that move, in the order of how far
/// their own rows do.
std::vector<Index> diverging_variables(const Design& design, Vector direction,
                                       const Smoothing& smoothing, const Coupling& coupling = {});

/// Looks for such a direction in the part of the weights that lies in the Hessian's numerical null
/// space, as it does once a fit has run far along it. `assembly` holds that Hessian.
std::vector<Index> diverging_in_null_space(const Design& design, Assembly& assembly,
                                           const Vector& weights, const Smoothing& smoothing);

}  // namespace grnm
