#pragma once

#include <grnm/inference.hpp>

namespace grnm {

/// Fills in z, p and the intervals from the weights, their errors and the degrees of freedom.
/// Then it makes ratios, if the options ask for them.
void add_tests(const InferenceOptions& options, Inference& result);

}  // namespace grnm
