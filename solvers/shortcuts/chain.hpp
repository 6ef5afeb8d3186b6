#pragma once

#include "core/types.hpp"

namespace grnm {

/// One variable w of a chain, and its tie to the next one, v. Its terms are
/// curvature (w - target)^2 / 2, and a kink in v - w with the slopes low <= 0 <= high.
struct ChainLink {
  double curvature;
  double target;
  double low;
  double high;
};

/// Minimises the sum of the terms exactly and in linear time, by dynamic programming (Johnson
/// 2013). Variables that are tied come out exactly equal. The last link must have no slopes.
void solve_chain(std::span<const ChainLink> links, Span w);

/// The multiplier of each link's kink at that solution.
void chain_multipliers(std::span<const ChainLink> links, ConstSpan w, Span y);

}  // namespace grnm
