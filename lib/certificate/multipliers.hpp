#pragma once

#include "penalty/coupling.hpp"

namespace grnm {

/// Moves each multiplier within the slopes of its row's kink. Outside them it bounds nothing, and
/// one from another penalty or from a correction may lie there.
inline void clamp_multipliers(const Coupling& coupling, Span y) {
  for (std::size_t k = 0; k < y.size(); ++k) y[k] = coupling.kink(k).nearest_slope(y[k]);
}

}  // namespace grnm
