#pragma once

#include "objective/finite_sum.hpp"

namespace grnm {

/// What a proximal method works on. The fitter owns it all.
struct Iterate {
  FiniteSum& function;
  Point& point;
  Monitor& monitor;

  [[nodiscard]] const Problem& problem() const { return function.design().problem(); }

  /// The minimiser over v of variable j's whole penalty plus g (v - x) + h/2 (v - x)^2.
  [[nodiscard]] double prox(Index j, double x, double g, double h) const {
    const Penalty& penalty = function.penalty();
    const double pull = h * x - g;
    const double excess = std::abs(pull) - penalty.weight(j);
    const double v = excess > 0 ? std::copysign(excess, pull) / (h + function.ridge()[j]) : 0;
    return std::clamp(v, penalty.low(j), penalty.high(j));
  }

  /// By how much variable j's whole penalty grows from x to v.
  [[nodiscard]] double penalty_change(Index j, double x, double v) const {
    return function.penalty().weight(j) * (std::abs(v) - std::abs(x)) +
           function.ridge()[j] * (v - x) * (v + x) / 2;
  }

  /// The mean square of each column, and 1 for an empty one: every method's diagonal scaling.
  [[nodiscard]] Vector scaling() const;

  /// The norm of the smallest subgradient at a settled point, with each column at norm 1.
  [[nodiscard]] double residual() const;

  /// The gradient of the loss alone at a settled point.
  [[nodiscard]] Vector loss_gradient() const;

  /// Sets the point's value and objective from the loss there.
  void set_loss(double loss) const;

  /// Brings the function, and the point's value and gradient, to `point.x`.
  void settle() const;

  /// The function's columns in a form that can be read one at a time.
  [[nodiscard]] Design by_columns() const;
};

/// One iteration of a proximal method.
class Stepper {
 public:
  virtual ~Stepper() = default;

  /// Starts from a settled point: at first, and after a change of the penalty or the variables.
  virtual void restart() = 0;

  /// Moves `point.x` and updates `point.objective`. The coordinate methods also settle the point.
  virtual void step() = 0;

  [[nodiscard]] virtual LinearSolver linear_solver() const { return LinearSolver::automatic; }
};

std::unique_ptr<Stepper> make_proximal_gradient(const Iterate& iterate, bool accelerated);
std::unique_ptr<Stepper> make_coordinate_descent(const Iterate& iterate);
std::unique_ptr<Stepper> make_proximal_newton(const Iterate& iterate);
std::unique_ptr<Stepper> make_admm(const Iterate& iterate);

}  // namespace grnm
