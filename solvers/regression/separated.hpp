#pragma once

#include <grnm/fit.hpp>

namespace grnm {

/// `fit` for `Separated::drop`: the fit in which every row has weight 0 whose loss some direction
/// of recession takes to its infimum. If that leaves nothing to fit, it is the fit to all rows.
Fit fit_without_separated(const Data& data, const FitOptions& options);

}  // namespace grnm
