#pragma once

#include "core/buffer.hpp"
#include "linear/face_solver.hpp"

namespace grnm {

/// A dense Cholesky factor of the face, updated as variables come and go.
class DenseCholesky final : public FaceSolver {
 public:
  DenseCholesky(Hessian& hessian, Monitor& monitor)
      : FaceSolver(monitor), hessian_(hessian), held_(hessian.size()) {}

  bool solve(const FaceSystem& system, Span x) override;
  [[nodiscard]] double cost(const FaceSystem& system) const override;
  [[nodiscard]] bool updates_cheaply() const override { return true; }
  double factor_price(const FaceSystem& system) override {
    const double size = real(system.face.size());
    return cost::dense_factor(size) + cost::solves_per_barrier_factor * cost::dense_solve(size);
  }
  [[nodiscard]] LinearSolver kind() const override { return LinearSolver::dense; }

  /// Brings the factor to this system. False if the matrix is not positive definite.
  bool prepare(const FaceSystem& system);

  /// Solves with the factor of the last solve(), whatever has changed since.
  void solve_with_last_factor(ConstSpan rhs, Span x);

  /// The least share of a variable's diagonal entry that the others do not explain.
  [[nodiscard]] double least_pivot() const;

 private:
  [[nodiscard]] std::vector<char> members(Indices face) const;
  [[nodiscard]] double update_cost(const FaceSystem& system) const;
  double* column(Count j) { return &factor_[j * stride_]; }
  void reserve(Index size);
  void remove(Index place);
  bool append(const FaceSystem& system);

  Hessian& hessian_;
  FactorStamp stamp_;
  std::vector<Index> order_;  ///< The variables in the factor.
  std::vector<char> held_;    ///< Whether each variable is among them.
  Buffer<double> factor_;     ///< Lower triangular, column-major.
  Index stride_ = 0;
  Vector work_;
};

}  // namespace grnm
