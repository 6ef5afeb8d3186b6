#pragma once

#include "core/monitor.hpp"
#include "penalty/coupling.hpp"
#include "penalty/elastic_net.hpp"

namespace grnm {

/// What a search for the least violation of the constraints has found.
struct LeastViolation {
  Vector weights{};   ///< Within the bounds.
  bool met = false;   ///< They meet the constraints.
  Vector conflict{};  ///< Unless empty, multipliers for proves_conflict().
};

/// Minimises the sum of the violations, a linear program whose dual solution is a Farkas
/// certificate. It is scaled by the constraints alone, so no objective can change its answer.
LeastViolation least_violation(const Coupling& coupling, const ElasticNet& bounds,
                               LinearSolver wanted, Monitor& monitor);

}  // namespace grnm
