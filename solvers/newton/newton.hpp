#pragma once

#include "newton/line_search.hpp"
#include "newton/rule.hpp"

namespace grnm {

/// What the Newton loop minimises, and when it may stop.
class Task {
 public:
  virtual ~Task() = default;

  /// These two may change in review(), as when the working set grows.
  virtual Function& function() = 0;
  [[nodiscard]] virtual const Penalty& penalty() const = 0;

  /// Line 2 of Algorithm 1. Reports `iteration` to the monitor, and returns a status to end the
  /// solve, a limit included. `stalled` says that steps no longer help; to go on regardless, the
  /// task must have changed the function.
  virtual std::optional<Status> review(Point& point, Iteration iteration, bool stalled) = 0;

  /// The fall of the residual that would be enough for now. No step is solved further than this.
  [[nodiscard]] virtual double wanted_reduction() const = 0;

  /// The n of the rule for rho.
  [[nodiscard]] virtual double dimension() const = 0;

  /// The most that cancellation may have put into a value, if that can dwarf the value's rounding.
  [[nodiscard]] virtual double value_error() const { return 0; }
};

/// The norm of the objective's smallest subgradient, in the inverse of `metric` if there is one.
double subgradient_norm(const Point& point, const Penalty& penalty, ConstSpan metric = {});

/// The generalized regularized Newton method: Algorithm 1 of Yamakawa and Yamashita (2024).
class Newton {
 public:
  Newton(const Method& method, Monitor& monitor);

  /// Improves `point`, at which the task's function must stand. Later solves keep the c1 found.
  Status solve(Task& task, Point& point);

 private:
  std::optional<Step> exact_step(Task& task, const Point& point, Iteration& record);
  std::optional<Step> adaptive_step(Task& task, const Point& point, Iteration& record);
  static Status cut_short(Task& task, Point& point, const Iteration& record);
  Curvature curvature_of(Task& task);
  [[nodiscard]] Search search_for(Task& task) const;
  [[nodiscard]] std::optional<Status> fault_of(const std::optional<Step>& step, const Point& point);

  Method method_;
  Monitor& monitor_;
  Rule rule_;
  double last_residual_ = 0;
};

}  // namespace grnm
