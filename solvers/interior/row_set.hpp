#pragma once

#include "interior/pieces.hpp"
#include "interior/quadratic_model.hpp"

namespace grnm {

/// How far a row is from its kink, if its multiplier is the slope on that side; else 0.
inline double clearance(const Kink& kink, double theta, double excess) {
  return std::max(theta >= kink.high ? excess : 0, theta <= kink.low ? -excess : 0) > 0
             ? std::abs(excess)
             : 0;
}

/// The same matrix as Pieces take it: as dense columns or sparse rows.
Matrix as_data(const Matrix& x);

/// Roughly what the interior point method costs to lower the gap by these powers of ten, if this
/// many rows of x are in doubt.
double interior_cost(const Matrix& x, Count doubtful, double decades);

/// The working set of rows of a loss with a kink (Portnoy and Koenker 1997). Each of the others is
/// taken to stay on its side of its kink, where its loss is linear and its multiplier is known.
class RowSet {
 public:
  /// Keeps the `doubtful` rows that have the least clearance at these weights and multipliers, and
  /// as many more as cost little. Without multipliers it keeps all.
  RowSet(Matrix x, std::vector<Kink> kinks, ConstSpan w, ConstSpan theta, Count doubtful);

  [[nodiscard]] bool partial() const { return !clearances_.empty(); }
  [[nodiscard]] Count size() const { return std::ssize(kept_); }

  /// Takes in more rows if some outside it have crossed their kinks at w. Returns whether it did.
  bool admit_crossed(ConstSpan w);

  /// Takes in several times as many, for when the problem on these has no solution.
  void widen();

  void add_to(Pieces& pieces) const;

  /// Adds the loss of the rows outside it.
  void add_to(QuadraticModel& model) const;

  /// Appends its rows' first multipliers to y, if it had any; and gives all rows' from its own.
  void append_multipliers(Vector& y) const;
  void all_multipliers(ConstSpan y, Buffer<double>& theta) const;

 private:
  void keep(Count count);

  Matrix x_;
  std::vector<Kink> kinks_;
  Vector theta_;       ///< At the start.
  Vector clearances_;  ///< There; empty once all rows are kept.
  std::vector<Index> kept_;
  Vector gradient_;  ///< The loss of the other rows is gradient'w + constant.
  double constant_ = 0;
};

}  // namespace grnm
