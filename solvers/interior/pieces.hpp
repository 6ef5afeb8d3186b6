#pragma once

#include "matrix/gather.hpp"
#include "penalty/coupling.hpp"
#include "penalty/elastic_net.hpp"

namespace grnm {

/// The whole matrix in this storage.
Matrix stored_as(const Matrix& x, Storage storage);

/// A sum of piecewise-linear functions, each a Kink of one row of Bw. The rows of B come in this
/// order: rows of the identity for l1 and the bounds, the coupling rows, and the data. The first
/// two are its `own`.
class Pieces {
 public:
  /// The ridge of `terms` is smooth, and is left to the model.
  Pieces(Index variables, const ElasticNet& terms, const Coupling& coupling = {});

  /// Dense columns or sparse rows, with a kink for each row. A smooth loss has none: its rows
  /// serve QuadraticModel::row_curvature.
  void add_data(Matrix x, std::span<const Kink> kinks);

  [[nodiscard]] Index variables() const { return own_.columns; }
  [[nodiscard]] Count rows() const { return own_rows() + data_.rows; }
  [[nodiscard]] Count own_rows() const { return own_.rows; }
  [[nodiscard]] Count term_rows() const { return term_rows_; }
  [[nodiscard]] const Matrix& own() const { return own_; }
  [[nodiscard]] const Matrix& data() const { return data_; }
  [[nodiscard]] std::span<const Kink> kinks() const { return kinks_; }
  [[nodiscard]] Count kink_count() const { return std::ssize(kinks_); }
  [[nodiscard]] double range(Index j) const { return upper_[j] - lower_[j]; }

  /// The number of entries in a row. A row of dense data counts as longer than any other.
  [[nodiscard]] Count length(Count row) const;

  /// These rows, which must increase. They are stored by sparse rows unless they are the data.
  [[nodiscard]] Matrix select(Indices chosen) const;

  /// Products with the rows that have kinks.
  void multiply(ConstSpan w, Span out) const;
  void multiply_transposed(ConstSpan y, Span out) const;

  /// The sum of the own rows, without the constraints.
  [[nodiscard]] double value(ConstSpan w) const;

  void clamp(Span w) const;

  /// Puts w within the bounds, and exactly on the kink of each own row whose side is 0, if that
  /// row fixes one variable or equates two.
  void snap(std::span<const signed char> sides, Span w) const;

 private:
  Vector lower_, upper_;
  Matrix own_, data_;
  std::vector<Kink> kinks_;
  Count term_rows_ = 0;
};

}  // namespace grnm
