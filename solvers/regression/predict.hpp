#pragma once

#include <grnm/model.hpp>

#include "core/types.hpp"

namespace grnm {

inline Count columns_of_y(const Model& model) {
  return model.labels.empty() ? std::ssize(model.intercepts) : 1;
}

/// Throws an Error unless y has a column for each thing that the model predicts.
void require_outputs(const Model& model, const Data& data);

/// x'w + b + offset for every row, output after output. Bad input throws an Error.
Vector scores_of(const Model& model, const Data& data);

/// The number, in `model.labels`, of the class that row i's scores favour.
std::size_t best_class(const Model& model, ConstSpan scores, Count i);

}  // namespace grnm
