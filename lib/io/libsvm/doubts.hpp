#pragma once

#include <span>
#include <string>
#include <vector>

#include "io/libsvm/survey.hpp"

namespace grnm::io {

/// Decides what only the whole set can: whether a file has rows, whether its first number counts
/// them, and whether `3:0.5 7:1` has a weight or has lost its label. Returns this rank's warnings.
std::vector<std::string> settle_doubts(std::span<const Piece> pieces, RowLabels labels,
                                       const Survey& survey, RowStore& store);

}  // namespace grnm::io
