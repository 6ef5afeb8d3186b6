#pragma once

#include <grnm/inference.hpp>

#include "core/types.hpp"

namespace grnm {

/// The options, with those of the fit from the model's record wherever they have none.
InferenceOptions as_fitted(InferenceOptions options, const Model& model, const Data& data);

/// The data's weights, with 0 for the rows that the fit dropped. Empty if it dropped none.
Vector weights_as_fitted(const Model& model, const Data& data);

/// The D of the fit's difference_l2, over the columns of the data.
SparseRows differences_as_fitted(const Model& model, const Data& data);

}  // namespace grnm
