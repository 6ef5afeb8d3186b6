#pragma once

#include "interior/iterative.hpp"

namespace grnm {

/// The rows U of B that are too long for the normal matrix S, whose factor they would fill. They
/// are solved for through their Schur complement U inverse(S) U' + diag(barrier): by a dense
/// factor, or by conjugate gradients.
class Border {
 public:
  Border(const KktStructure& structure, std::vector<Index> rows, NormalMatrix& normal,
         bool iterative);

  [[nodiscard]] Indices rows() const { return rows_; }
  [[nodiscard]] const Matrix& matrix() const { return u_; }

  /// After each assembly of S, with a barrier for each of its rows.
  void assemble(Vector barrier);

  void solve(ConstSpan rhs, Span y, double reduction) {
    iteration_ ? iteration_->solve(rhs, y, reduction) : schur_->solve(rhs, y);
  }

  /// The cost of all conjugate gradients so far.
  [[nodiscard]] double spent() const { return iteration_ ? iteration_->spent() : 0; }

 private:
  void fill_by_solves(Span schur);

  NormalMatrix& normal_;
  std::vector<Index> rows_;
  Matrix u_;
  Matrix transposed_;                        ///< U' as gram_columns() takes it, if S is diagonal.
  std::optional<SchurIteration> iteration_;  ///< One of these two.
  std::optional<DenseSystem> schur_;
};

}  // namespace grnm
