#include "minimize/user_task.hpp"

#include <bit>

#include "certificate/allowances.hpp"

namespace grnm {
namespace {

using allowance::minimiser_error;
using allowance::root_epsilon;

// While steps still help, the solve goes on to a tenth of the error that is allowed.
constexpr double working_accuracy = minimiser_error / 10;

// Newton's method cuts the gradient of |x|^k by e or more in each step, and takes x log x from a
// rounding error to 1 in 15. If twice as many do not halve it, curvature is below the least shift.
constexpr int patience = 30;

// A ray is followed to this many times the size of x: the furthest at which x^3 does not overflow.
constexpr double ray_length = 1e100;

// Once x has grown by `divergence`, its rounding errors are 1e-6 of the start's scale, and a ray
// magnifies them. One of `short_ray` times x keeps them at 1e-3, where slopes still have a sign.
constexpr double divergence = 1e10;
constexpr double short_ray = 1e3;

// A long solve tests for a recession direction at each power of two from this iteration.
constexpr std::uint64_t first_recession_test = 16;

}  // namespace

UserTask::UserTask(UserFunction& function, const ElasticNet& penalty, const Coupling& coupling,
                   const MinimizeOptions& options, ConstSpan start, Monitor& monitor)
    : function_(function),
      penalty_(penalty),
      coupling_(coupling),
      options_(options),
      monitor_(monitor),
      start_(start.begin(), start.end()),
      previous_(start_),
      current_(start_),
      first_size_(std::max(1.0, largest_magnitude(start))) {
  for (Count k = 0; k < coupling.rows(); ++k)
    first_size_ = std::max(first_size_, std::min(std::abs(coupling.kink(k).at), 1e20));
}

Vector UserTask::subgradient(const Point& point) const {
  Vector smallest(point.x.size());
  penalty_.kkt_violation(point.x, point.gradient, smallest);
  return smallest;
}

bool UserTask::has_no_minimum(const Point& point, bool flat) {
  if (monitor_.summary().infeasibility > allowance::direction_noise) return false;
  const bool diverged = !flat && largest_magnitude(point.x) > divergence * first_size_;
  const Vector& from = diverged ? start_ : previous_;  // So far out, a last step may be rounding.
  const bool moved = from != point.x;
  Vector direction(point.x.size());
  for (Index j = 0; j < std::ssize(direction); ++j) {
    direction[j] = moved ? point.x[j] - from[j]
                         : -penalty_.term(j).kkt_violation(point.x[j], point.gradient[j]);
  }
  return is_recession_direction(point.x, std::move(direction), diverged ? short_ray : ray_length);
}

// The absolute part is for minima at zero. Until a stall the box stays within sqrt(epsilon): a
// large one may span a valley of a nearly piecewise linear function, where every sign changes.
bool UserTask::is_solved_to_rounding(const Point& point, bool stalled) {
  if (stalled) {
    return changes_sign(point, subgradient(point), minimiser_error, root_epsilon,
                        epsilon / minimiser_error);
  }
  const double size = largest_magnitude(point.x);
  const double relative = std::min(working_accuracy, root_epsilon / size);
  const double absolute = epsilon * std::min(1.0, largest_x_) +
                          (slow_steps_ < patience ? 0 : root_epsilon * std::min(1.0, size));
  const ConstSpan metric = function_.metric();
  double allowed = 0;  // The square of the residual that an error of that size would leave.
  for (Index j = 0; j < std::ssize(metric); ++j) {
    allowed += metric[j] * square(relative * std::abs(point.x[j]) + absolute);
  }
  const double ratio =
      allowed > 0 ? std::sqrt(allowed) / subgradient_norm(point, penalty_, metric) : 0;
  wanted_reduction_ = ratio / 100;  // Further off than that, the test would waste evaluations.
  return (allowed == 0 || ratio > 0.01) &&
         changes_sign(point, subgradient(point), relative, absolute, 0);
}

Status UserTask::explain_stall() {
  if (!fault_.empty()) {
    monitor_.summary().message =
        fault_ + " on every way forward: return +infinity outside the domain, or give bounds";
    return Status::numerical_error;
  }
  monitor_.summary().message =
      "steps no longer lower the function or its gradient: tol is below rounding, the minimum is "
      "on the edge of the domain (give bounds), or a derivative is wrong (check them)";
  return Status::stalled;
}

void UserTask::report(const Point& point, Iteration iteration) {
  iteration.x = point.x;
  iteration.nonzeros = std::ssize(point.x) - std::ranges::count(point.x, 0.0);
  monitor_.report(std::move(iteration));
}

// Takes note of an iterate, whose smallest subgradient has this norm.
void UserTask::watch(const Point& point, double norm) {
  if (point.x != current_) previous_ = std::exchange(current_, point.x);
  if (norm < norm_at_fault_ / 2) fault_.clear();
  if (std::string fault = function_.take_fault(); !fault.empty()) {
    fault_ = std::move(fault);
    norm_at_fault_ = norm;
  }
  largest_x_ = std::max(largest_x_, largest_magnitude(point.x));
  if (checks_++ == 0) first_norm_ = norm;
  slow_steps_ = norm < norm_to_halve_ / 2 ? 0 : slow_steps_ + 1;
  if (slow_steps_ == 0) norm_to_halve_ = norm;
}

std::optional<Status> UserTask::termination_test(Point& point, Iteration iteration, bool stalled) {
  const double norm = iteration.gradient_norm;
  report(point, std::move(iteration));
  watch(point, norm);
  return timed(monitor_.summary().seconds.certificate, [&] {
    if (is_automatic()) return verdict(point, norm, is_solved_to_rounding(point, stalled), stalled);
    // A value near zero can go on falling long after the gradient is all rounding.
    stalled |= !options_.c1 && slow_steps_ >= patience && is_solved_to_rounding(point, false);
    wanted_reduction_ = 0.1 * options_.tol / norm;
    return verdict(point, norm, norm <= options_.tol, stalled);
  });
}

std::optional<Status> UserTask::verdict(const Point& point, double norm, bool stationary,
                                        bool stalled) {
  if (!stationary && monitor_.expired()) return monitor_.limit();
  const std::uint64_t steps = checks_ - 1;
  const bool due = (steps >= first_recession_test && std::has_single_bit(steps)) ||
                   largest_x_ > (coupling_.empty() ? ray_length : divergence) * first_size_;
  // Far enough along a ray, any gradient is within the rounding of x, though it has not fallen.
  const bool flat = is_automatic() ? norm < root_epsilon * first_norm_ : stationary;
  if ((stationary || flat || stalled || due) && has_no_minimum(point, flat)) {
    monitor_.summary().message =
        "the function keeps falling along a ray, so it has no minimum: add a penalty or bounds";
    return Status::no_minimum;
  }
  if (!stationary) return stalled ? explain_stall() : monitor_.limit();
  if (options_.accelerated) function_.move_to(point.x);
  return coupling_.empty() && has_negative_curvature() ? Status::not_convex : Status::converged;
}

}  // namespace grnm
