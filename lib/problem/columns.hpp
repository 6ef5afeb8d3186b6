#pragma once

#include "matrix/column_statistics.hpp"
#include "problem/rows.hpp"

namespace grnm {

/// What the solvers know of each column of X, over the rows of all processes.
class Columns {
 public:
  struct Options {
    bool centre;  ///< An intercept can absorb the means.
    bool standardize;
    Count first_row = 0;  ///< Among the rows of all processes, for messages.
  };

  /// One pass over X, which also yields X'r. Throws an Error if a value is not finite.
  Columns(const InputMatrix& x, const Rows& rows, ConstSpan r, Options options, Reducer& reducer);

  /// What is taken off each column whose mean is large against its spread, or the normal equations
  /// would lose digits. Such a column is nearly full already. Empty if there is none.
  [[nodiscard]] ConstSpan centres() const { return centres_; }
  [[nodiscard]] double centre(Index j) const { return centres_.empty() ? 0 : centres_[j]; }

  /// Root mean squares about the centres: 0 for a column that can do nothing.
  [[nodiscard]] ConstSpan norms() const { return norms_; }

  /// Standard deviations, 1 for a constant column. Empty unless standardising.
  [[nodiscard]] ConstSpan deviations() const { return deviations_; }

  /// Stored entries.
  [[nodiscard]] ConstSpan counts() const { return counts_; }

  /// X'r, without the centres.
  [[nodiscard]] ConstSpan products() const { return products_; }

 private:
  void require_usable(const InputMatrix& x, Count first_row, Reducer& reducer);
  void choose_centres(const InputMatrix& x, ConstSpan variance, Reducer& reducer);
  Buffer<double> variances(const InputMatrix& x, const Rows& rows, double least_share,
                           Reducer& reducer);

  ColumnStatistics statistics_;
  ConstSpan centres_, norms_, counts_, products_;
  Buffer<double> deviations_;
};

}  // namespace grnm
