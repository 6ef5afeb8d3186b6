#pragma once

#include "core/reducer.hpp"
#include "linear/sparse_matrix.hpp"

namespace grnm {

/// X' diag(weights) X as a sparse matrix. The slot of each pair of entries in each row is found
/// once; after that, assembly is a parallel scatter.
class SparseGram {
 public:
  /// X has sparse rows, and `reducer` must outlive this. The pattern also gets the `extra` entries.
  SparseGram(Matrix x, Reducer& reducer, std::span<const SparseMatrix::Entry> extra = {});

  /// The pairs of entries that share a row, which set the time and the memory.
  static Count pairs(const Matrix& x);

  SparseMatrix& matrix() { return *matrix_; }
  [[nodiscard]] Indices extra_slots() const { return Indices(slots_).last(extra_); }

  /// The slots for matrix().assign(), summed over the processes. Valid until the next call.
  Span sum(ConstSpan weights);

 private:
  template <class Value>
  void scatter(int part, ConstSpan weights, const Value& value, double* sums) const;

  Matrix x_;
  Reducer& reducer_;
  std::size_t extra_;
  Buffer<Index> slots_;
  std::vector<Count> first_pairs_;  ///< Where each part's rows start in `slots_`.
  std::unique_ptr<SparseMatrix> matrix_;
  Buffer<double> sums_;
};

}  // namespace grnm
