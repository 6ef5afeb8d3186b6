#pragma once

#include <vector>

#include "support/sample.hpp"

namespace grnm::testing {

/// The weights sum to each of these totals.
inline LinearConstraints sums_to(int columns, const std::vector<double>& totals) {
  std::vector<SparseRows::Entry> ones(columns);
  for (int j = 0; j < columns; ++j) ones[j] = {j, 1.0};
  LinearConstraints result{{.columns = columns}, totals, totals};
  for (std::size_t k = 0; k < totals.size(); ++k) result.matrix.add_row(ones);
  return result;
}

/// A series as a regression on the identity, with a penalty on its differences.
inline Fit smooth_series(const std::vector<double>& y, int order, double strength) {
  SparseRows x{.columns = std::ssize(y)};
  for (int j = 0; j < x.columns; ++j) x.add_row({{j, 1.0}});
  const Data data{{Layout::csr, x.columns, x.columns, x.values, x.indices, std::span(x.offsets)},
                  y};
  return fit(data, {.loss = Loss::squared,
                    .intercept = false,
                    .differences = differences(x.columns, order),
                    .difference_l1 = strength});
}

}  // namespace grnm::testing
