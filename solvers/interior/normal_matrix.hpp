#pragma once

#include "interior/kkt_factor.hpp"
#include "linear/dense_cholesky.hpp"
#include "linear/dense_matrix.hpp"
#include "linear/shifted_solver.hpp"
#include "linear/sparse_cholesky.hpp"

namespace grnm {

/// S = hessian + diagonal + B' diag(weights) B over the rows of B that are short enough.
class NormalMatrix {
 public:
  virtual ~NormalMatrix() = default;

  /// `weights` has one for each row of B, and 0 for a row that is too long.
  virtual void assemble(ConstSpan diagonal, ConstSpan weights) = 0;

  /// An iterative solver cuts its residual by `reduction`.
  virtual void solve(ConstSpan rhs, Span x, double reduction) = 0;

  /// Empty unless S is diagonal.
  [[nodiscard]] virtual ConstSpan diagonal() const { return {}; }

  [[nodiscard]] virtual LinearSolver kind() const = 0;
  [[nodiscard]] virtual double factor_cost() const = 0;
  [[nodiscard]] virtual double solve_cost() const = 0;
  [[nodiscard]] virtual double spent() const { return 0; }
};

/// A dense symmetric matrix with a Cholesky factor by the linear solver that the caller wants.
class DenseSystem {
 public:
  DenseSystem(Index size, LinearSolver wanted, Monitor& monitor);

  /// Call changed() after writing.
  Span values() { return matrix_.values(); }
  void changed();
  void solve(ConstSpan rhs, Span x) { dense_ ? dense_->solve(rhs, x) : sparse_->solve(rhs, x); }
  [[nodiscard]] LinearSolver kind() const { return kind_; }

 private:
  DenseMatrix matrix_;
  LinearSolver kind_ = LinearSolver::dense;
  std::optional<ShiftedSolver<DenseCholesky>> dense_;  ///< Or else these three.
  std::vector<Index> slots_;
  std::optional<SparseMatrix> copy_;
  std::optional<ShiftedSolver<SparseCholesky>> sparse_;
};

inline bool is_stored(const Hessian& hessian) {
  return hessian.dense() != nullptr || hessian.sparse() != nullptr;
}

/// Writes all of S to `out`, by columns. `own` is the own rows of the pieces, in any storage.
void fill_normal_matrix(const KktStructure& structure, const Matrix& own, ConstSpan diagonal,
                        ConstSpan weights, Span out);

/// Takes all rows, and stores S dense.
std::unique_ptr<NormalMatrix> dense_normal_matrix(const KktStructure& structure);
double dense_normal_cost(const Pieces& pieces);

/// Takes the rows of up to `longest` entries.
std::unique_ptr<NormalMatrix> sparse_normal_matrix(const KktStructure& structure, Count longest);

/// Takes all rows, and solves by conjugate gradients. Its factor's cost is that of these products.
std::unique_ptr<NormalMatrix> iterative_normal_matrix(const KktStructure& structure,
                                                      double products);

}  // namespace grnm
