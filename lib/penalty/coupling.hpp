#pragma once

#include <grnm/constraints.hpp>

#include "core/buffer.hpp"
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
  /// They must outlive it and its copies, since they are not copied where they serve as they are.
  Coupling(const LinearConstraints& constraints, const SparseRows& differences,
           double difference_l1, Index stride, int outputs = 1);

  /// The same rows while all other variables are zero, with difference_l1 times `factor`.
  [[nodiscard]] Coupling on(Indices variables, double factor) const;

  /// The constraints alone, each as a penalty of `prices[row]` for a unit of violation.
  [[nodiscard]] Coupling softened(ConstSpan prices) const;

  [[nodiscard]] bool empty() const { return rows() == 0; }
  [[nodiscard]] Count rows() const { return matrix_.rows; }
  [[nodiscard]] Count difference_rows() const { return difference_rows_; }  ///< They come first.
  [[nodiscard]] const Matrix& matrix() const { return matrix_; }
  [[nodiscard]] const Kink& kink(Count row) const { return run(row).kink; }

  /// Whether some constraint is violated at zero.
  [[nodiscard]] bool excludes_zero() const;

  /// Relative units of the variables in which the entries of B are near 1; 0 for one in no row.
  [[nodiscard]] ConstSpan units() const {
    return units_ ? ConstSpan(*units_).first(matrix_.columns) : ConstSpan();
  }

  /// How far x is beyond the kink of a row, and the size of the terms of that difference.
  [[nodiscard]] double excess(Count row, ConstSpan x) const {
    double sum = 0;
    for_each(row, [&](Index j, double b) { sum += b * x[j]; });
    return sum - kink(row).at;
  }
  [[nodiscard]] double terms(Count row, ConstSpan x) const {
    double sum = 0;
    for_each(row, [&](Index j, double b) { sum += std::abs(b * x[j]); });
    return sum;
  }

  /// Whether x violates some constraint, by however little.
  [[nodiscard]] bool excludes(ConstSpan x) const;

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
  /// Consecutive rows of B with one kink. Row k is `scale` times row k + `shift` of the caller's
  /// differences or constraints. A long chain is one run.
  struct Run {
    Kink kink;
    double scale;
    Count shift;
    bool operator==(const Run&) const = default;
  };

  [[nodiscard]] const Run& run(Count row) const { return runs_[(*run_of_)[row]]; }

  // Most rows have two or three entries, for which the general kernels take three times as long.
  template <class Visit>
  void for_each(Count row, const Visit& visit) const {
    Count e = matrix_.offsets[row];
    const Count end = matrix_.offsets[row + 1];
    if (end == e + 2) {
      visit(matrix_.indices[e], matrix_.values[e]);
      return visit(matrix_.indices[e + 1], matrix_.values[e + 1]);
    }
    for (; e < end; ++e) visit(matrix_.indices[e], matrix_.values[e]);
  }
  void equilibrate();

  Matrix matrix_;
  std::vector<Run> runs_;
  std::shared_ptr<const Buffer<Index>> run_of_;  ///< Copies share these two, as they do the matrix.
  std::shared_ptr<const Buffer<double>> units_;
  Count difference_rows_ = 0;
  Count constraints_ = 0;
};

}  // namespace grnm
