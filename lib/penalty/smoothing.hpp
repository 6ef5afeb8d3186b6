#pragma once

#include <grnm/constraints.hpp>

#include "matrix/matrix.hpp"

namespace grnm {

/// The penalty difference_l2/2 |Dx|^2 on some variables, while the others are zero. Each row of D
/// is like a row of data with the squared loss and the label 0, and has a multiplier u in the dual.
class Smoothing {
 public:
  Smoothing() = default;

  /// The caller's rows, which must outlive this, act on each of `outputs` runs of variables that
  /// start `stride` apart.
  Smoothing(const SparseRows& differences, Index stride, int outputs, Indices variables);

  [[nodiscard]] bool empty() const { return strength_ == 0; }
  [[nodiscard]] double strength() const { return strength_; }
  void set_strength(double difference_l2) { strength_ = difference_l2; }
  [[nodiscard]] const Matrix& matrix() const { return matrix_; }

  [[nodiscard]] double value(ConstSpan x) const;

  /// Its value at x, and its slope there along end - start.
  [[nodiscard]] LinePoint along(ConstSpan x, ConstSpan start, ConstSpan end) const;

  /// u += difference_l2 Dx, where an empty u is zero. From zero, that gives the slopes at x.
  void add_slopes(ConstSpan x, Vector& u) const;
  [[nodiscard]] Vector slopes(ConstSpan x) const;

  /// out += D'u, and out += |D|'|u|.
  void add_gradient(ConstSpan u, Span out) const;
  void add_gradient_terms(ConstSpan u, Span out) const;

  /// The slopes at x, had none of their terms cancelled.
  [[nodiscard]] Vector slope_terms(ConstSpan x) const;

  /// Whether some difference along the direction is more than this share of its terms.
  [[nodiscard]] bool bends(ConstSpan direction, double share) const;

  /// These rows' share of a duality gap at the multipliers scale * u.
  [[nodiscard]] double fenchel_gap(ConstSpan x, ConstSpan u, double scale) const;

 private:
  Matrix matrix_;
  double strength_ = 0;
};

/// The squared norm of each column of D.
Vector column_squares(const SparseRows& differences);

}  // namespace grnm
