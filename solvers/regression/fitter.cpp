#include "regression/fitter.hpp"

namespace grnm {

Fit conclude(FiniteSum& function, const Point& point, const Certifier& certifier, Status status,
             Monitor& monitor) {
  const Problem& problem = function.design().problem();
  Summary& summary = monitor.summary();
  if (status == Status::not_convex)
    status = Status::stalled;  // Only rounding makes a loss seem so.
  summary.objective = point.objective;
  summary.gap = certifier.gap(point);
  summary.linear_solver = function.subspace().busiest_solver();
  summary.rows = problem.total_rows();
  summary.features = problem.x().columns;
  if (status == Status::no_minimum && summary.message.empty()) {
    summary.message =
        "the loss falls for ever as unpenalised weights grow, as when classes are separable or a "
        "group of counts is all zero: add an l2 penalty";
  } else if (status == Status::stalled && certifier.fits_exactly(function, point)) {
    summary.message = "the data is fitted to rounding, where a relative gap cannot be proved";
  } else if (status == Status::stalled && !problem.has_gap()) {
    summary.message =
        "the columns are too nearly dependent for these weights to be trusted: add an l2 penalty";
  }
  return {problem.model(function.variables(), point.x), monitor.finish(status)};
}

void report(const FiniteSum& function, const Point& point, const Certifier& certifier,
            Iteration iteration, Monitor& monitor) {
  if (!monitor.observed()) return;
  const Problem& problem = function.design().problem();
  iteration.objective = point.objective;
  iteration.gap = certifier.gap(point);
  for (Index j = 0; j < function.design().size(); ++j) {
    if (point.x[j] != 0 && !problem.is_intercept(function.variables()[j])) ++iteration.nonzeros;
  }
  iteration.model = [&] { return problem.model(function.variables(), point.x); };
  monitor.report(std::move(iteration));
}

}  // namespace grnm
