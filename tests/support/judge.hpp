#pragma once

#include <string>

#include "support/sample.hpp"

namespace grnm::testing {

/// What is untrue in a fit, or nothing: its objective must be that of its model, no point may lie
/// below its gap, and its status must hold. A fit that stopped short may be true.
std::string untruth(const Sample& sample, const FitOptions& options, const Fit& fit);

/// The same, and the fit must also have converged.
std::string fault(const Sample& sample, const FitOptions& options, const Fit& fit);

}  // namespace grnm::testing
