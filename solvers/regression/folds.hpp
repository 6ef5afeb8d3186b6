#pragma once

#include <grnm/fit.hpp>

#include "problem/rows.hpp"

namespace grnm {

struct Folds {
  static constexpr int never_held_out = -1;

  int count = 0;
  std::vector<int> of_row{};  ///< From 0, in the order of the caller's numbers.
  /// Whether most held-out rows share their risk sets with too few others to be scored among them.
  bool split_risk_sets = false;
};

/// The caller's folds, or seeded ones that share out each class evenly and keep each cluster, or
/// else each small stratum, whole. A class that would lie in one fold is never held out: a fit
/// without it has no minimum.
Folds make_folds(const Data& data, const Rows& rows, const CvOptions& options);

}  // namespace grnm
