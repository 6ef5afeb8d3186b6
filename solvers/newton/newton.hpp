#pragma once

#include "newton/line_search.hpp"
#include "newton/rule.hpp"

namespace grnm {

/// What a Newton step minimises.
class Subproblem {
 public:
  virtual ~Subproblem() = default;

  virtual Function& function() = 0;
  [[nodiscard]] virtual const Penalty& penalty() const = 0;

  /// The fall of the residual that would be enough for now. No step is solved further than this.
  [[nodiscard]] virtual double wanted_reduction() const = 0;

  /// The n of the rule for rho.
  [[nodiscard]] virtual double dimension() const = 0;

  /// The most that cancellation may have put into a value, if that can dwarf the value's rounding.
  [[nodiscard]] virtual double value_error() const { return 0; }
};

/// The same, and when the loop may stop.
class Task : public Subproblem {
 public:
  /// Line 2 of Algorithm 1. Reports `iteration` to the monitor, and returns a status to end the
  /// solve, a limit included. `stalled` says that steps no longer help.
  virtual std::optional<Status> termination_test(Point& point, Iteration iteration,
                                                 bool stalled) = 0;
};

/// The norm of the objective's smallest subgradient, in the inverse of `metric` if there is one.
double subgradient_norm(const Point& point, const Penalty& penalty, ConstSpan metric = {});

/// The generalized regularized Newton method: Algorithm 1 of Yamakawa and Yamashita (2024).
class Newton {
 public:
  Newton(const NewtonOptions& method, Monitor& monitor);

  /// Improves `point`, at which the task's function must stand.
  Status solve(Task& task, Point& point);

  /// Lines 3 and 4, for a caller with a loop of its own. Returns a status if no step can be taken.
  std::optional<Status> step(Subproblem& task, Point& point, Iteration& record);

  /// Starts on another problem, but keeps the c1 found, and how far a first step went.
  void restart() { steps_ = 0; }

 private:
  std::optional<Step> exact_step(Subproblem& task, const Point& point, Iteration& record);
  std::optional<Step> adaptive_step(Subproblem& task, const Point& point, Iteration& record);
  Curvature curvature_of(Subproblem& task);
  [[nodiscard]] Search search_for(Subproblem& task) const;
  [[nodiscard]] std::optional<Status> fault_of(const std::optional<Step>& step, const Point& point);

  NewtonOptions method_;
  Monitor& monitor_;
  Rule rule_;
  double last_residual_ = 0;
  Count steps_ = 0;
  double first_fall_ = 1;  ///< Of the residual, in the first step on the last problem.
};

}  // namespace grnm
