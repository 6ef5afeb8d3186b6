#pragma once

#include <grnm/inference.hpp>

namespace grnm {

/// The options, with those of the fit from the model's record wherever they have none.
InferenceOptions as_fitted(InferenceOptions options, const Model& model, const Data& data);

}  // namespace grnm
