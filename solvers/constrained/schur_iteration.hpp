#pragma once

#include "constrained/normal_matrix.hpp"
#include "linear/dense_cholesky.hpp"
#include "linear/dense_matrix.hpp"
#include "linear/shifted_solver.hpp"

namespace grnm {

/// Conjugate gradients on U inverse(S) U' + diag(compliance). Its large eigenvalues come from few
/// columns of U, such as an intercept or frequent words. So the preconditioner has the heaviest
/// columns in full, by Woodbury's identity, and the others by their diagonal.
class SchurIteration {
 public:
  SchurIteration(const Matrix& u, NormalMatrix& normal, Monitor& monitor);

  /// `flexibility` is the inverse of the diagonal of S.
  void assemble(Vector flexibility, Vector compliance);

  /// Cuts the residual by `tolerance`, unless that takes very many products.
  void solve(ConstSpan rhs, Span y, double tolerance);

  /// The cost of all solves so far.
  [[nodiscard]] double spent() const { return spent_; }

 private:
  void precondition(ConstSpan residual, Span out);

  const Matrix& u_;
  NormalMatrix& normal_;
  Monitor& monitor_;
  Vector compliance_;
  Vector inverse_;  ///< Of the diagonal, without the heavy columns.
  Matrix heavy_;
  DenseMatrix capacitance_;
  ShiftedSolver<DenseCholesky> solver_;
  double spent_ = 0;
};

}  // namespace grnm
