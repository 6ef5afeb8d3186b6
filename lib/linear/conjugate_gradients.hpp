#pragma once

#include "linear/face_solver.hpp"

namespace grnm {

/// Conjugate gradients on products with the Hessian, preconditioned by its diagonal.
class ConjugateGradients final : public FaceSolver {
 public:
  ConjugateGradients(Hessian& hessian, Monitor& monitor) : FaceSolver(monitor), hessian_(hessian) {}

  bool solve(const FaceSystem& system, Span x) override;
  [[nodiscard]] double cost(const FaceSystem& system) const override;
  [[nodiscard]] LinearSolver kind() const override { return LinearSolver::cg; }

 private:
  [[nodiscard]] double iteration_cost(const FaceSystem& system) const;

  Hessian& hessian_;
  Vector residual_, inverse_, direction_, product_;
};

}  // namespace grnm
