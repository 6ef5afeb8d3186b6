#pragma once

#include "certificate/feasibility.hpp"
#include "minimize/source.hpp"
#include "objective/function.hpp"

namespace grnm {

/// A user's function as the Newton loop sees it. Nothing about it is taken on trust: it throws a
/// Halt where it proves not to be convex, or to reach minus infinity.
class UserFunction final : public Function {
 public:
  UserFunction(Source source, const ElasticNet& penalty, ConstSpan start, Monitor& monitor);

  double move_to(ConstSpan x) override;
  void aim(ConstSpan x, ConstSpan end) override;
  LinePoint move_along(double t) override;
  void gradient(Span out) override { std::ranges::copy(gradient_, out.begin()); }
  Curvature curvature(bool exact) override;
  [[nodiscard]] bool cheap_lines() const override { return true; }

  /// A function that takes many steps is usually nearly piecewise linear, as log-sum-exp can be.
  [[nodiscard]] bool piecewise() const override { return true; }

  /// The value and gradient at x, without moving there. Infinity stands for NaN too.
  double probe(ConstSpan x, Span gradient);

  /// x, with each variable that is on a bound moved inside by a rounding error. The Hessian is
  /// taken there, as that of x^1.5 is infinite at 0; so is all else once a bound proves singular.
  [[nodiscard]] Vector interior(ConstSpan x) const;
  [[nodiscard]] bool singular_on_bounds() const { return singular_on_bounds_; }

  /// The diagonal scaling at the last Hessian; zeros before the first.
  [[nodiscard]] ConstSpan metric() const { return metric_; }

  /// Of the last Hessian; empty before the first.
  [[nodiscard]] ConstSpan hessian_diagonal() const { return diagonal_; }

  /// The largest error that rounding could plausibly leave in a value near the current point.
  [[nodiscard]] double value_error() const;

  /// What was not a number, since the last call; empty if all was well.
  std::string take_fault() { return std::exchange(fault_, {}); }

  /// `automatic` before the first Hessian.
  [[nodiscard]] LinearSolver solver_kind() const {
    return solver_ != nullptr ? solver_->kind() : LinearSolver::automatic;
  }

 private:
  double call(ConstSpan x, Span gradient);
  void evaluate();
  void set_metric(ConstSpan diagonal);
  ConstSpan damping_metric();
  void place(double t, Span x) const;
  [[nodiscard]] double slope_of(ConstSpan gradient) const;
  void require_convex_line(double t, LinePoint reached);

  Source source_;
  const ElasticNet& penalty_;
  Monitor& monitor_;
  Vector x_, gradient_, metric_, damping_;
  ConstSpan diagonal_;
  double margin_;  ///< From a bound at 0: the rounding unit at the scale of the start.
  bool singular_on_bounds_ = false;
  double value_ = 0;
  double first_value_ = NAN;
  double second_order_size_ = 0;  ///< sum_j H_jj x_j^2
  std::string fault_;
  const FaceSolver* solver_ = nullptr;

  ConstSpan start_, end_;  ///< Of the line.
  LinePoint at_start_;
  int trials_ = 0;
};

}  // namespace grnm
