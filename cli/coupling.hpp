#pragma once

#include "rows.hpp"

namespace grnm::cli {

/// Reads the constraints and the differences that the command line names into the options.
/// Each feature that they take in gets a column.
void read_coupling(const Session& session, Rows& rows, FitOptions& options);

}  // namespace grnm::cli
