#pragma once

#include <grnm/constraints.hpp>

#include "loss/kink.hpp"
#include "matrix/matrix.hpp"

namespace grnm {

/// Throws an OptionError unless these are sound and have `columns` columns.
void require_coupling(const LinearConstraints& constraints, const SparseRows& differences,
                      double difference_l1, Count columns);

/// Whether the options have constraints. Unsound ones count, so that they are checked.
inline bool has_rows(const LinearConstraints& constraints) {
  return constraints.matrix.rows() != 0 || constraints.lower.size() > 1 ||
         constraints.upper.size() > 1;
}

/// A matrix that owns these rows.
Matrix matrix_of(SparseRows rows);

/// The terms that tie variables together: the penalty on differences and the linear constraints.
/// Each is a Kink of one row of Bx. A constraint with two different limits has a row for each.
class Coupling {
 public:
  Coupling() = default;

  /// The caller's rows act on each of `outputs` runs of variables, which start `stride` apart.
  Coupling(const LinearConstraints& constraints, const SparseRows& differences,
           double difference_l1, Index stride, int outputs = 1);

  /// The same rows while all other variables are zero, with difference_l1 times `factor`.
  [[nodiscard]] Coupling on(Indices variables, double factor) const;

  /// The constraints alone, each as a penalty of `prices[row]` for a unit of violation.
  [[nodiscard]] Coupling softened(ConstSpan prices) const;

  [[nodiscard]] bool empty() const { return kinks_.empty(); }
  [[nodiscard]] Count rows() const { return std::ssize(kinks_); }
  [[nodiscard]] Count difference_rows() const { return difference_rows_; }  ///< They come first.
  [[nodiscard]] const Matrix& matrix() const { return matrix_; }
  [[nodiscard]] std::span<const Kink> kinks() const { return kinks_; }

  /// Relative units of the variables in which the entries of B are near 1; 0 for one in no row.
  [[nodiscard]] ConstSpan units() const { return units_; }

  /// How far x is beyond the kink of a row, and the size of the terms of that difference.
  [[nodiscard]] double excess(Count row, ConstSpan x) const {
    return matrix_.dot(row, x.data()) - kinks_[row].at;
  }
  [[nodiscard]] double terms(Count row, ConstSpan x) const {
    return matrix_.sum(row, [&](Index j, double b) { return std::abs(b * x[j]); });
  }

  /// The penalty on differences.
  [[nodiscard]] double value(ConstSpan x) const;

  /// The rows' share of a duality gap at the multipliers scale * y. A violated constraint lowers
  /// the objective by about its multiplier times the violation, so it is charged with that.
  [[nodiscard]] double fenchel_gap(ConstSpan x, ConstSpan y, double scale) const;

  /// out += B'y, and out += |B|'|y|. An empty y stands for zeros.
  void add_gradient(ConstSpan y, Span out) const;
  void add_gradient_terms(ConstSpan y, Span out) const;

  /// One for each of the caller's constraints and each output, from those of the rows of B.
  [[nodiscard]] Vector multipliers(ConstSpan y) const;

  /// The least difference_l1 within whose slopes the multipliers y lie.
  [[nodiscard]] double least_difference_l1(ConstSpan y) const;

 private:
  /// A row of B is `scale` times row `row` of the caller's differences or constraints.
  struct Origin {
    Count row;
    double scale;
  };

  void equilibrate();

  Matrix matrix_;
  std::vector<Kink> kinks_;
  std::vector<Origin> origins_;
  Vector units_;
  Count difference_rows_ = 0;
  Count constraints_ = 0;
};

}  // namespace grnm
