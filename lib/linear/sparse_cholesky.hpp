#pragma once

#include "linear/face_solver.hpp"
#include "linear/sparse_matrix.hpp"

namespace grnm {

class SparseAnalysis;
class NumericFactor;

/// A sparse Cholesky factor on CHOLMOD's symbolic analysis. A variable off the face keeps its place
/// in the pattern, as a unit row.
class SparseCholesky final : public FaceSolver {
 public:
  /// Analyses the pattern. No numeric work is done and no factor is allocated yet.
  /// `wanted` says who computes the numbers: cholmod, supernodal, or automatic for the cheaper.
  SparseCholesky(const SparseMatrix& hessian, Monitor& monitor,
                 LinearSolver wanted = LinearSolver::automatic,
                 Count most_entries = std::numeric_limits<int>::max());
  ~SparseCholesky() override;

  /// What the analysis predicts; infinite if the factor is beyond CHOLMOD's indices or memory.
  [[nodiscard]] double factor_cost() const;
  [[nodiscard]] double factor_bytes() const;

  bool solve(const FaceSystem& system, Span x) override;
  [[nodiscard]] double cost(const FaceSystem& system) const override;
  double factor_price(const FaceSystem& /*system*/) override {
    return factor_cost() + cost::solves_per_barrier_factor * solve_cost();
  }
  [[nodiscard]] LinearSolver kind() const override;

  /// Solves with the factor of the last solve(), whatever has changed since.
  void solve_with_last_factor(ConstSpan rhs, Span x);
  [[nodiscard]] double solve_cost() const;

 private:
  [[nodiscard]] bool is_factored(const FaceSystem& system) const;
  bool factor(const FaceSystem& system);

  const SparseMatrix& hessian_;
  std::unique_ptr<SparseAnalysis> analysis_;
  std::unique_ptr<NumericFactor> numbers_;
  FactorStamp stamp_;
  std::vector<Index> face_;
};

}  // namespace grnm
