#pragma once

#include "interior/normal_matrix.hpp"

namespace grnm {

/// Conjugate gradients on U inverse(S) U' + diag(barrier). Its large eigenvalues come from few
/// columns of U, such as an intercept or frequent words. So the preconditioner has the heaviest
/// columns in full, by Woodbury's identity, and the others by their diagonal. S must be diagonal.
class SchurIteration {
 public:
  SchurIteration(const Matrix& u, Monitor& monitor);

  void assemble(ConstSpan diagonal, Vector barrier);

  /// Cuts the residual by `reduction`, unless that takes very many products.
  void solve(ConstSpan rhs, Span y, double reduction);

  /// The cost of all solves so far.
  [[nodiscard]] double spent() const { return spent_; }

 private:
  const Matrix& u_;
  Monitor& monitor_;
  Vector barrier_;
  Vector inverse_;      ///< Of S.
  Vector row_inverse_;  ///< Of the diagonal, without the heavy columns.
  Matrix heavy_;
  Index heavy_count_;
  DenseSystem capacitance_;
  double spent_ = 0;
};

}  // namespace grnm
