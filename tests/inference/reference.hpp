#pragma once

#include <grnm/inference.hpp>

#include "support/reference.hpp"

namespace grnm::testing {

/// The covariance of a model's weights, from the definitions and in long double: output after
/// output, each with its first `columns` columns and then any intercept. Later columns only add to
/// the scores. `options.intercept` must be set.
Reals reference_covariance(const Sample& sample, const Model& model,
                           const InferenceOptions& options, int columns);

}  // namespace grnm::testing
