#pragma once

#include "regression/fitter.hpp"

namespace grnm {

/// The proximal method that the problem's options name. Throws an OptionError for what it cannot
/// do.
std::unique_ptr<Fitter> make_proximal_fitter(const Problem& problem, const Weights& start,
                                             Monitor& monitor);

}  // namespace grnm
