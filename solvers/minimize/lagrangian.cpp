// The part of UserTask that brings a constrained problem to the test of stationarity.

#include "certificate/allowances.hpp"
#include "certificate/feasibility.hpp"
#include "certificate/multipliers.hpp"
#include "minimize/user_task.hpp"

namespace grnm {

// Whether the multipliers balance the gradient, and are complementary to their rows. An entry of
// the gradient that they leave is put to the same test as without constraints.
bool UserTask::meets_kkt_conditions(const Point& point, ConstSpan y, ConstSpan norms) {
  const ConstSpan x = point.x;
  const ConstSpan diagonal = function_.hessian_diagonal();
  Vector terms(x.size());
  coupling_.add_gradient_terms(y, terms);
  double allowed = 0;  // Of the products of multipliers and slacks.
  double largest = 0;  // Of the terms of the gradient, in the variables' units.
  for (Index j = 0; j < std::ssize(x); ++j) {
    const double own = std::abs(point.gradient[j] - pull_[j]) + penalty_.l1_at(j);
    const double curvature = diagonal.empty() ? 0 : std::abs(diagonal[j] * x[j]);
    // Huge multipliers cancel each other, and earn no more than the rounding of their products.
    allowed +=
        (allowance::multiplier_error * (own + curvature) + allowance::product_error * terms[j]) *
        std::abs(x[j]);
    terms[j] += own;
    largest = std::max(largest, terms[j] / norms[j]);
  }
  double slackness = coupling_.fenchel_gap(x, y, 1);
  Vector pending(x.size());
  for (Index j = 0; j < std::ssize(x); ++j) {
    const Term term = penalty_.term(j);
    const double residual = term.kkt_violation(x[j], point.gradient[j]);
    const double floor = allowance::least_weight * largest * norms[j];
    if (std::abs(residual) <= allowance::multiplier_error * (terms[j] + floor)) continue;
    // A bound or the kink of l1 that is near can take up the rest, at the price of its distance.
    const bool kink = term.l1 > 0 && residual * x[j] > 0 && std::abs(residual) <= 2 * term.l1;
    const double cost = std::abs(residual * (x[j] - (kink ? 0 : term.bound_towards(-residual))));
    if (cost <= allowed) {
      slackness += cost;
    } else {
      pending[j] = residual;
    }
  }
  return slackness <= allowed && changes_sign(point, std::move(pending), allowance::minimiser_error,
                                              epsilon * std::min(1.0, largest_x_), 0);
}

std::optional<Status> UserTask::termination_test(Point& point, Multipliers multipliers, bool due,
                                                 bool stalled) {
  Summary& summary = monitor_.summary();
  point.value = function_.probe(point.x, point.gradient);
  point.objective = point.value + penalty_.value(point.x) + coupling_.value(point.x);
  Vector norms(point.x.size(), 1.0);
  for (std::size_t j = 0; j < multipliers.units.size(); ++j) norms[j] /= multipliers.units[j];
  summary.infeasibility = infeasibility(coupling_, point.x, norms);
  Vector& y = multipliers.values;
  clamp_multipliers(coupling_, y);
  const bool automatic = is_automatic();
  const double tolerance = feasibility_tolerance(options_.tol);
  if (!automatic && !multipliers.conflict && !y.empty()) {  // A row off its kink has no multiplier.
    const Vector sizes = row_sizes(coupling_, point.x, norms);
    for (Count k = 0; k < coupling_.rows(); ++k) {
      const double excess = coupling_.excess(k, point.x);
      const double slope = coupling_.kink(k).slope(excess);
      if (std::abs(excess) > tolerance * sizes[k] && std::isfinite(slope)) y[k] = slope;
    }
  }
  summary.multipliers = coupling_.multipliers(y);
  pull_.assign(point.x.size(), 0.0);
  if (!multipliers.conflict) coupling_.add_gradient(y, pull_);
  simd::add_scaled(1, pull_, point.gradient);
  const double norm = summary.gradient_norm = subgradient_norm(point, penalty_);
  report(point, {.objective = point.objective, .gradient_norm = norm});
  if (multipliers.conflict && proves_conflict(coupling_, penalty_, y)) return Status::infeasible;
  if (!due) return monitor_.limit();

  watch(point, norm);
  const bool feasible =
      summary.infeasibility <= tolerance && point.value < infinity &&
      (multipliers.constraints_agree || !may_hide_conflict(coupling_, penalty_, point.x));
  return timed(summary.seconds.certificate, [&] {
    const bool stationary =
        multipliers.solved && feasible &&
        (automatic ? meets_kkt_conditions(point, y, norms) : norm <= options_.tol);
    return verdict(point, norm, stationary, stalled);
  });
}

}  // namespace grnm
