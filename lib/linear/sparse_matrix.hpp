#pragma once

#include "core/buffer.hpp"
#include "linear/hessian.hpp"
#include "matrix/matrix.hpp"

namespace grnm {

/// A sparse Hessian whose pattern is built once and whose values change.
/// Values arrive in slots: j for diagonal entry j, then one for each distinct pair off it.
class SparseMatrix final : public Hessian {
 public:
  struct Entry {
    Index row;
    Index column;
  };

  /// The most entries that the constructor takes: slots and CHOLMOD's indices have 32 bits.
  static constexpr Count max_entries = 900'000'000;

  /// Entries may repeat and lie in either half. Writes the slot of each to `slots`.
  SparseMatrix(Index size, std::span<const Entry> entries, std::span<Index> slots);

  [[nodiscard]] Count slot_count() const { return size() + off_diagonal_.entries() / 2; }
  void assign(ConstSpan slots);

  /// Both halves without the diagonal, by columns.
  [[nodiscard]] const Matrix& off_diagonal() const { return off_diagonal_; }

  void multiply(ConstSpan v, Indices wanted, Span out) override;
  [[nodiscard]] double product_cost() const override {
    return cost::sparse_product(real(off_diagonal_.entries()), size());
  }

  [[nodiscard]] bool has_columns() const override { return true; }
  void add_column(Index j, double factor, Span image) const override {
    image[j] += factor * diagonal()[j];
    off_diagonal_.add_line(j, factor, image.data());
  }

  [[nodiscard]] const SparseMatrix* sparse() const override { return this; }

 private:
  std::vector<Count> offsets_;
  Buffer<Index> rows_;
  Buffer<Index> sources_;  ///< The slot of each stored entry.
  Buffer<double> values_;
  Matrix off_diagonal_;
};

}  // namespace grnm
