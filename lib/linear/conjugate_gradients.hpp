#pragma once

#include "core/buffer.hpp"
#include "linear/ladder.hpp"

namespace grnm {

/// Preconditioned conjugate gradients on products with the Hessian. They start with its diagonal,
/// and climb the Ladder of the given preconditioners, whose top may be a direct solver.
class ConjugateGradients final : public FaceSolver {
 public:
  ConjugateGradients(Hessian& hessian, Monitor& monitor, Preconditioners preconditioners = {},
                     double cost_threshold = 0)
      : FaceSolver(monitor),
        hessian_(hessian),
        ladder_(std::move(preconditioners), cost_threshold) {}

  bool solve(const FaceSystem& system, Span x) override;
  void expect(double reduction) override { expected_ = reduction; }
  [[nodiscard]] double cost(const FaceSystem& system) const override;
  double factor_price(const FaceSystem& system) override;
  [[nodiscard]] bool updates_cheaply() const override {
    return direct_ && factor()->updates_cheaply();
  }
  [[nodiscard]] LinearSolver kind() const override {
    return factor() != nullptr ? factor()->kind() : LinearSolver::cg;
  }

 private:
  enum class Purchase { none, preconditioner, factor };

  [[nodiscard]] FaceSolver* factor() const {
    return ladder_.current() != nullptr ? ladder_.current()->direct() : nullptr;
  }
  [[nodiscard]] double product_cost(const FaceSystem& system) const;
  template <class Term>
  double sum_over(Indices face, const Term& term);
  Purchase buy_if_cheaper(const FaceSystem& system, double now, double later);
  bool solve_directly(const FaceSystem& system, Span x);
  double precondition(Indices face);
  double restart(const FaceSystem& system);
  std::optional<double> iterate(const FaceSystem& system, double size, Span x);

  Hessian& hessian_;
  Ladder ladder_;
  double expected_ = 1;
  std::vector<Index> factored_face_;  ///< Empty if the last factorisation failed.
  bool direct_ = false;               ///< The last system went to the factor.
  Buffer<double> residual_, direction_, product_;
  Buffer<double> scaled_;  ///< The inverse diagonal, or else the preconditioned residual.
};

}  // namespace grnm
