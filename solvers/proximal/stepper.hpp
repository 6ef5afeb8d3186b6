#pragma once

#include "objective/finite_sum.hpp"

namespace grnm {

/// What a proximal method works on. The driver owns it all.
struct Iterate {
  FiniteSum& function;
  Point& point;
  Monitor& monitor;

  [[nodiscard]] const Problem& problem() const { return function.problem(); }

  [[nodiscard]] Term term(Index j) const { return function.penalty().separable().term(j); }

  /// The mean square of each column, and 1 for an empty one: every method's diagonal scaling.
  [[nodiscard]] Vector scaling() const;

  /// Sets the point's value and objective from the loss there.
  void set_loss(double loss) const;

  /// The function's columns in a form that can be read one at a time.
  [[nodiscard]] Design by_columns() const;

  /// The same in a form that can be read a row at a time.
  [[nodiscard]] Design by_rows() const;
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
std::unique_ptr<Stepper> make_saga(const Iterate& iterate);

}  // namespace grnm
