#pragma once

#include <grnm/data.hpp>

#include "core/reducer.hpp"
#include "matrix/input_matrix.hpp"

namespace grnm {

/// This process's rows, and their place among those of all processes.
struct Share {
  InputMatrix x;
  Count first_row = 0;
  Count total_rows = 0;
};

/// Checks the rows, and that all processes have the same columns. Processes whose layouts differ
/// would choose different methods, so then each takes a copy of its matrix as CSR.
Share agree_on_shares(const Data& data, Reducer& reducer);

}  // namespace grnm
