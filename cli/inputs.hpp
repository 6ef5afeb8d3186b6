#pragma once

#include <grnm/fit.hpp>
#include <grnm/io.hpp>
#include <vector>

#include "rows.hpp"
#include "session.hpp"

namespace grnm::cli {

/// A number for each column, from a side file that has one for each feature.
std::vector<double> read_per_feature(const Path& file, const Rows& rows);

/// Everything that a solve needs.
struct Problem {
  explicit Problem(Session& session);

  Model start;  ///< Read first: it is the smaller file, and a fault in it shows at once.
  Rows rows;
  FitOptions options;
};

}  // namespace grnm::cli
