#pragma once

#include <memory>

#include "linear/sparse_matrix.hpp"

namespace grnm {

struct Cholmod;
struct Triangle;

/// CHOLMOD's simplicial LDL' factor of a quasi-definite matrix, in the order of minimum degree.
class SparseLdl {
 public:
  /// Analyses the pattern. The matrix must outlive this.
  explicit SparseLdl(const SparseMatrix& matrix);

  /// Infinite if the factor does not fit in memory.
  [[nodiscard]] double factor_cost() const { return factor_cost_; }
  [[nodiscard]] double solve_cost() const { return solve_cost_; }

  /// Of the matrix plus diag(shift). False if rounding has changed the sign of a pivot.
  bool factor(ConstSpan shift);
  void solve(Span x);

 private:
  const SparseMatrix& matrix_;
  std::shared_ptr<Cholmod> cholmod_;
  std::shared_ptr<Triangle> triangle_;  ///< In the order of elimination, once it has a factor.
  Buffer<Index> sources_;
  Buffer<double> values_, work_;
  double factor_cost_ = infinity;
  double solve_cost_ = infinity;
};

}  // namespace grnm
