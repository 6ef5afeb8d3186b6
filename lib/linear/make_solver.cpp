#include "linear/make_solver.hpp"

#include "linear/conjugate_gradients.hpp"
#include "linear/dense_cholesky.hpp"
#include "linear/sparse_cholesky.hpp"

namespace grnm {
namespace {

class DenseFactor final : public Preconditioner {
 public:
  DenseFactor(Hessian& hessian, Monitor& monitor) : solver_(hessian, monitor) {}

  [[nodiscard]] Offer offer(const FaceSystem& system) const override {
    return {solver_.cost(system), cost::dense_solve(real(system.face.size())), infinity};
  }
  Build build(const FaceSystem& /*system*/) override { return Build::ready; }
  void apply(ConstSpan r, Span z) override { solver_.solve_with_last_factor(r, z); }
  FaceSolver* direct() override { return &solver_; }

 private:
  DenseCholesky solver_;
};

class SparseFactor final : public Preconditioner {
 public:
  SparseFactor(const SparseMatrix& hessian, MemoryTest fits, Monitor& monitor)
      : hessian_(hessian), fits_(std::move(fits)), monitor_(monitor) {}

  [[nodiscard]] Offer offer(const FaceSystem& system) const override {
    const double entries = real(hessian_.off_diagonal().entries() + hessian_.size());
    if (solver_) {
      const double memory =
          solver_->spent() > 0 ? 0 : cost::memory(solver_->factor_bytes(), entries);
      return {solver_->cost(system) + memory, solver_->solve_cost(), infinity};
    }
    return {cost::analysis(entries), 0, infinity, cost::usual_steps};
  }
  Build build(const FaceSystem& /*system*/) override {
    if (solver_) return Build::ready;
    solver_ = std::make_unique<SparseCholesky>(hessian_, monitor_);
    return fits_(solver_->factor_bytes()) ? Build::repriced : Build::declined;
  }
  void apply(ConstSpan r, Span z) override { solver_->solve_with_last_factor(r, z); }
  FaceSolver* direct() override { return solver_.get(); }

 private:
  const SparseMatrix& hessian_;
  MemoryTest fits_;
  Monitor& monitor_;
  std::unique_ptr<SparseCholesky> solver_;
};

std::unique_ptr<FaceSolver> climb_to(std::unique_ptr<Preconditioner> factor, Hessian& hessian,
                                     double step_cost, Monitor& monitor) {
  Preconditioners offers;
  offers.push_back(std::move(factor));
  return std::make_unique<ConjugateGradients>(hessian, monitor, std::move(offers),
                                              cost::negligible_factor + step_cost);
}

}  // namespace

std::unique_ptr<Preconditioner> make_dense_factor(Hessian& hessian, Monitor& monitor) {
  return std::make_unique<DenseFactor>(hessian, monitor);
}

std::unique_ptr<Preconditioner> make_sparse_factor(const SparseMatrix& hessian, MemoryTest fits,
                                                   Monitor& monitor) {
  return std::make_unique<SparseFactor>(hessian, std::move(fits), monitor);
}

std::unique_ptr<FaceSolver> make_solver(DenseMatrix& hessian, LinearSolver wanted, double step_cost,
                                        const MemoryTest& fits, Monitor& monitor) {
  if (wanted == LinearSolver::cg || !fits(8 * square(hessian.size())))
    return make_solver(hessian, {}, monitor);
  if (wanted != LinearSolver::automatic) return std::make_unique<DenseCholesky>(hessian, monitor);
  return climb_to(make_dense_factor(hessian, monitor), hessian, step_cost, monitor);
}

std::unique_ptr<FaceSolver> make_solver(SparseMatrix& hessian, LinearSolver wanted,
                                        double step_cost, const MemoryTest& fits,
                                        Monitor& monitor) {
  if (wanted == LinearSolver::automatic) {
    return climb_to(make_sparse_factor(hessian, fits, monitor), hessian, step_cost, monitor);
  }
  if (wanted == LinearSolver::dense && fits(8 * square(hessian.size()))) {
    return std::make_unique<DenseCholesky>(hessian, monitor);
  }
  if (is_sparse_factor(wanted)) {
    auto factor = std::make_unique<SparseCholesky>(hessian, monitor, wanted);
    if (fits(factor->factor_bytes())) return factor;
  }
  return make_solver(hessian, {}, monitor);
}

std::unique_ptr<FaceSolver> make_solver(Hessian& hessian, Preconditioners offers,
                                        Monitor& monitor) {
  return std::make_unique<ConjugateGradients>(hessian, monitor, std::move(offers),
                                              cost::negligible_factor);
}

}  // namespace grnm
