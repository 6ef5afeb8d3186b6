#include "linear/sparse_cholesky.hpp"

#include "linear/cholmod_factor.hpp"

namespace grnm {

SparseCholesky::SparseCholesky(const SparseMatrix& hessian, Monitor& monitor, LinearSolver wanted,
                               Count most_entries)
    : FaceSolver(monitor), hessian_(hessian) {
  const Matrix& graph = hessian.off_diagonal();
  monitor.stop_together(cost::analysis(real(graph.entries())), [&] {
    analysis_ = std::make_unique<SparseAnalysis>(graph, monitor.tuning(), wanted, most_entries);
  });
}

SparseCholesky::~SparseCholesky() = default;

double SparseCholesky::factor_cost() const { return analysis_->factor_cost(); }
double SparseCholesky::factor_bytes() const { return analysis_->factor_bytes(); }
double SparseCholesky::solve_cost() const { return analysis_->solve_cost(); }
LinearSolver SparseCholesky::kind() const { return analysis_->kind(); }

bool SparseCholesky::is_factored(const FaceSystem& system) const {
  return stamp_.matches(hessian_, system.shift) && std::ranges::equal(face_, system.face);
}

double SparseCholesky::cost(const FaceSystem& system) const {
  return (is_factored(system) ? 0 : factor_cost()) + solve_cost();
}

bool SparseCholesky::factor(const FaceSystem& system) {
  if (!numbers_ && kind() == LinearSolver::supernodal) {
    numbers_ = std::make_unique<SupernodalFactor>(analysis_->supernodes(), hessian_);
  }
  if (!numbers_) numbers_ = std::make_unique<CholmodFactor>(*analysis_, hessian_);
  std::vector<char> free(hessian_.size());
  for (const Index j : system.face) free[j] = 1;
  stamp_.clear();
  ++monitor().summary().factorizations;
  bool positive = false;
  monitor().stop_together(factor_cost(), [&] { positive = numbers_->factor(system.shift, free); });
  if (!positive) return false;
  stamp_.set(hessian_, system.shift);
  face_.assign(system.face.begin(), system.face.end());
  return true;
}

bool SparseCholesky::solve(const FaceSystem& system, Span x) {
  std::ranges::fill(x, 0.0);
  if (system.face.empty()) return true;  // CHOLMOD refuses a matrix without entries.
  spend(cost(system));
  if (!is_factored(system) && !factor(system)) return false;
  solve_with_last_factor(system.rhs, x);
  return true;
}

void SparseCholesky::solve_with_last_factor(ConstSpan rhs, Span x) {
  std::ranges::fill(x, 0.0);
  for (const Index j : face_) x[j] = rhs[j];
  if (numbers_) numbers_->solve(x);
}

}  // namespace grnm
