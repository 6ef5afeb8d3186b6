#include <fmt/format.h>

#include <grnm/error.hpp>

#include "certificate/feasibility.hpp"
#include "core/threads.hpp"
#include "minimize/constrained.hpp"
#include "minimize/user_task.hpp"
#include "newton/accelerated.hpp"
#include "penalty/options.hpp"
#include "regression/capabilities.hpp"

namespace grnm {
namespace {

NewtonOptions method_of(const MinimizeOptions& options) {
  const NewtonOptions method{options.p, options.step_l1, options.c1, options.c2,
                             options.line_search};
  method.require_valid();
  if (!(options.tol >= 0)) {
    throw OptionError(fmt::format("tol is {}: use 0 or more", options.tol));
  }
  if (!(options.difference_step > 0 && options.difference_step < 1)) {
    throw OptionError(fmt::format("difference_step is {}: use (0, 1)", options.difference_step));
  }
  if (options.linear_solver == LinearSolver::qr) {
    throw OptionError(
        "minimize takes the linear solvers auto, cholmod, supernodal, dense and cg, not qr");
  }
  return method;
}

// An infinite L1 weight fixes its variable at zero.
ElasticNet penalty_of(const MinimizeOptions& options, Index size) {
  Vector weights = options.l1;
  std::ranges::replace(weights, infinity, 0.0);
  require_factors("l1", weights, size);
  require_bounds(options.lower, options.upper, size);
  Vector l1(size);
  Vector lower(size);
  Vector upper(size);
  for (Index j = 0; j < size; ++j) {
    const bool fixed = option_at(options.l1, j, 0) == infinity;
    l1[j] = option_at(weights, j, 0);
    lower[j] = std::max(option_at(options.lower, j, -infinity), fixed ? 0 : -infinity);
    upper[j] = std::min(option_at(options.upper, j, infinity), fixed ? 0 : infinity);
    if (lower[j] <= upper[j]) continue;
    throw OptionError(fmt::format("l1 is infinite for variable {}, but its bounds exclude 0", j));
  }
  ElasticNet penalty;
  if (largest_magnitude(l1) > 0) penalty.l1 = std::move(l1);
  if (std::ranges::max(lower) > -infinity || std::ranges::min(upper) < infinity) {
    penalty.lower = std::move(lower);
    penalty.upper = std::move(upper);
  }
  return penalty;
}

void start(UserFunction& function, const ElasticNet& penalty, Point& point) {
  point.value = function.move_to(point.x);
  if (const std::string fault = function.take_fault(); !fault.empty()) {
    throw Halt{Status::numerical_error, fault + " at x0"};
  }
  if (point.value == infinity) {
    throw Error("the function is +infinity at x0: start inside its domain");
  }
  point.objective = point.value + penalty.value(point.x);
  function.gradient(point.gradient);
}

template <class UserObjective>
Minimum solve(const UserObjective& objective, ConstSpan x0, const MinimizeOptions& options) {
  const NewtonOptions method = method_of(options);
  const ThreadScope threads(options.threads);
  Reducer reducer;
  Monitor monitor({options.max_iter, options.max_time, options.callback, options.interrupt},
                  reducer);
  Summary& summary = monitor.summary();
  const Index size = require_point("x0", x0);
  const ElasticNet penalty = penalty_of(options, size);
  const bool coupled = has_rows(options.constraints) || options.difference_l1 != 0;
  if (coupled)
    require_coupling(options.constraints, options.differences, options.difference_l1, size);
  Needs(options).require_supported();
  const Coupling coupling =
      coupled ? Coupling(options.constraints, options.differences, options.difference_l1, size)
              : Coupling();
  if (options.accelerated) require_acceleration(method, penalty);

  Source source = timed(summary.seconds.hessian, [&] {
    return make_source(objective, size, options.linear_solver, {penalty, options.difference_step});
  });
  Point point{Vector(size), Vector(size), NAN, NAN};
  for (Index j = 0; j < size; ++j) point.x[j] = penalty.term(j).moved(x0[j], 0);
  UserFunction function(std::move(source), penalty, point.x, monitor);
  UserTask task(function, penalty, coupling, options, point.x, monitor);

  Status status{};
  summary.gradient_norm = NAN;
  try {
    timed(summary.seconds.evaluation, [&] { start(function, penalty, point); });
    const bool finished = monitor.attempt([&] {
      if (!coupling.empty()) {
        status = minimize_constrained(function, task, options, point, monitor);
      } else {
        status = options.accelerated ? solve_accelerated(method, task, point, monitor)
                                     : Newton(method, monitor).solve(task, point);
      }
    });
    if (!finished) status = *monitor.limit();
  } catch (Halt& halt) {
    status = halt.status;
    summary.message = std::move(halt.message);
  }
  summary.objective = point.objective;
  summary.features = size;
  if (summary.iterations > 0 && coupling.empty()) summary.linear_solver = function.solver_kind();
  if (coupling.empty()) summary.multipliers = coupling.multipliers({});
  if (function.singular_on_bounds()) point.x = function.interior(point.x);
  return {std::move(point.x), monitor.finish(status)};
}

}  // namespace

Minimum GRNM_ABI::minimize(const Objective& objective, ConstSpan x0,
                           const MinimizeOptions& options) {
  return solve(objective, x0, options);
}

Minimum GRNM_ABI::minimize(const SumOfTerms& objective, ConstSpan x0,
                           const MinimizeOptions& options) {
  return solve(objective, x0, options);
}

MinimizeOptions preset::classical() { return {.p = 2}; }
MinimizeOptions preset::cubic() { return {.p = 3}; }
MinimizeOptions preset::elastic_net() { return example2(2); }
MinimizeOptions preset::example1(double p) { return {.p = p}; }

MinimizeOptions preset::example2(double p) {
  NewtonOptions{.p = p}.require_valid();
  const double ratio = (3 - p) / (p - 1);
  const double first = p < 3 ? (std::exp2(1 / ratio) - 1) / 10 : infinity;
  return {.p = p, .step_l1 = std::min(first, std::exp2(ratio) / 20)};
}

}  // namespace grnm
