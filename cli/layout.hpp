#pragma once

#include <grnm/io.hpp>

#include "settings.hpp"

namespace grnm::cli {

/// The layout in which the command's work on such a matrix is likely to be fastest.
Layout layout_for(const Settings& settings, const MatrixShape& shape);

}  // namespace grnm::cli
