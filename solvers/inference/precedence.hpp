#pragma once

#include "inference/estimate.hpp"

namespace grnm {

/// The variables in the order in which they are kept: of a dependent set, the last is aliased.
///
/// That is the order of the columns, but that the levels of factors come first, and of those the
/// finest. So a column that fixed effects absorb is aliased wherever it stands, rather than one
/// more level, which would give that column a weight that the data does not determine.
std::vector<Index> precedence(const Estimate& estimate);

}  // namespace grnm
