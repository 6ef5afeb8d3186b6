#include "minimize/user_function.hpp"

#include <fmt/format.h>

#include "newton/line_search.hpp"

namespace grnm {
namespace {

// Rounding may cost a value this share of its terms: the user may compute in single precision.
constexpr double value_precision = 1e-6;

// Pieces of a line on which slopes are compared, once its values look concave.
constexpr int line_pieces = 8;

// The metric decays by at most this factor in a step, so that a region of high curvature still
// damps the steps just after it. It never exceeds `metric_lag` times the current curvature.
constexpr double metric_decay = 0.1;
constexpr double metric_lag = 1e6;

// How much more the variable with the largest residual is damped than one with none. From 30 to
// 1000, it about halves the steps of total-variation denoising.
constexpr double residual_damping = 200;

// The curvature floor is the slope over the size of x, taken as at most this: the Hessian of
// log-sum-exp is a difference of large terms, whose rounding must stay below the floor.
constexpr double largest_radius = 1e6;

bool not_finite(double value) { return !std::isfinite(value); }

}  // namespace

UserFunction::UserFunction(Source source, const ElasticNet& penalty, ConstSpan start,
                           Monitor& monitor)
    : source_(std::move(source)),
      penalty_(penalty),
      monitor_(monitor),
      x_(start.size()),
      gradient_(start.size()),
      metric_(start.size()),
      margin_(epsilon * std::min(1.0, largest_magnitude(start))) {
  if (margin_ == 0) margin_ = epsilon;
}

Vector UserFunction::interior(ConstSpan x) const {
  Vector inside(x.begin(), x.end());
  for (Index j = 0; j < std::ssize(x) && penalty_.bounded(); ++j) {
    const double half_width = (penalty_.high(j) - penalty_.low(j)) / 2;
    const double margin = std::min(std::max(epsilon * std::abs(x[j]), margin_), half_width);
    if (x[j] == penalty_.low(j)) inside[j] += margin;
    if (x[j] == penalty_.high(j)) inside[j] -= margin;
  }
  return inside;
}

// On its bound, x log x has the slope -infinity, and its value is usually computed as NaN.
double UserFunction::call(ConstSpan x, Span gradient) {
  if (!singular_on_bounds_) {
    const double value = source_.evaluate(x, gradient);
    const bool defined = !std::isnan(value) && std::ranges::none_of(gradient, not_finite);
    if (defined || std::isinf(value) || std::ranges::equal(x, interior(x))) return value;
  }
  const double value = source_.evaluate(interior(x), gradient);
  singular_on_bounds_ |= std::isfinite(value) && std::ranges::none_of(gradient, not_finite);
  return value;
}

double UserFunction::probe(ConstSpan x, Span gradient) {
  const double value = call(x, gradient);
  if (value == -infinity) return value;
  return std::isnan(value) || std::ranges::any_of(gradient, not_finite) ? infinity : value;
}

// A long trial step may overflow a sound function, so NaN at first only shortens the step.
void UserFunction::evaluate() {
  value_ = call(x_, gradient_);
  if (value_ == infinity) return;
  if (value_ == -infinity) throw Halt{Status::no_minimum, "the function reaches minus infinity"};
  const auto bad = std::ranges::find_if(gradient_, not_finite);
  if (std::isnan(value_)) {
    fault_ = "the function's value is NaN";
  } else if (bad != gradient_.end()) {
    fault_ = fmt::format("entry {} of the gradient is {}", bad - gradient_.begin(), *bad);
  } else {
    if (std::isnan(first_value_)) first_value_ = value_;
    return;
  }
  value_ = infinity;
}

double UserFunction::move_to(ConstSpan x) {
  std::ranges::copy(x, x_.begin());
  evaluate();
  return value_;
}

void UserFunction::aim(ConstSpan x, ConstSpan end) {
  start_ = x;
  end_ = end;
  at_start_ = {value_, slope_of(gradient_)};
  trials_ = 0;
}

void UserFunction::place(double t, Span x) const {
  for (Index j = 0; j < std::ssize(x); ++j) x[j] = between(penalty_.term(j), start_[j], end_[j], t);
}

double UserFunction::slope_of(ConstSpan gradient) const {
  double slope = 0;
  for (std::size_t j = 0; j < gradient.size(); ++j) slope += gradient[j] * (end_[j] - start_[j]);
  return slope;
}

LinePoint UserFunction::move_along(double t) {
  if (trials_++ > 0 && monitor_.expired()) throw Halt{*monitor_.limit()};
  place(t, x_);
  evaluate();
  if (value_ == infinity) return {infinity, infinity};
  const LinePoint reached{value_, slope_of(gradient_)};
  require_convex_line(t, reached);
  return reached;
}

// Values and slopes must both show it, on a step well above rounding: either alone may be noise.
void UserFunction::require_convex_line(double t, LinePoint reached) {
  const double change = reached.value - at_start_.value;
  const double excess = std::max(t * at_start_.slope - change, change - t * reached.slope);
  const double size = std::abs(reached.value) + std::abs(at_start_.value) + std::abs(change);
  if (!(excess > value_precision * size)) return;
  double length = 0;
  for (std::size_t j = 0; j < x_.size(); ++j) {
    length = std::max(length, std::abs(x_[j] - start_[j]));
  }
  if (length < 1e-4 * std::max(1.0, largest_magnitude(start_))) return;

  Vector x(x_.size());
  Vector gradient(x_.size());
  double highest = at_start_.slope;
  for (int piece = 1; piece <= line_pieces; ++piece) {
    place(t * piece / line_pieces, x);
    if (not_finite(probe(x, gradient))) return;
    const double slope = slope_of(gradient);
    if (t * (highest - slope) > excess / line_pieces) {
      throw Halt{
          Status::not_convex,
          "a tangent lies above the function, so it is not convex, or its gradient is wrong"};
    }
    highest = std::max(highest, slope);
  }
}

double UserFunction::value_error() const {
  return value_precision * (std::abs(value_) + std::abs(first_value_) + second_order_size_);
}

// The diagonal, but no less than the curvature that would stop a variable within the size of x:
// where the function is nearly linear, the diagonal says nothing of how far to go.
void UserFunction::set_metric(ConstSpan diagonal) {
  const double radius = std::clamp(largest_magnitude(x_), 1.0, largest_radius);
  double least = infinity;
  second_order_size_ = 0;
  for (Index j = 0; j < std::ssize(x_); ++j) {
    const double slope = std::abs(gradient_[j]) + penalty_.l1_at(j);
    const double current = std::max(diagonal[j], slope / radius);
    metric_[j] = std::clamp(metric_decay * metric_[j], current, metric_lag * current);
    if (metric_[j] > 1e-280) least = std::min(least, metric_[j]);
    second_order_size_ += std::abs(diagonal[j]) * square(x_[j]);
  }
  for (double& value : metric_) value = std::max(value, least < infinity ? least : 1e-280);
}

// The paper's shift grows with the gradient; here each variable's grows with its own entry. In a
// large sparse function the model fails in a few places, which should not hold back the rest.
ConstSpan UserFunction::damping_metric() {
  damping_.resize(x_.size());
  for (Index j = 0; j < std::ssize(x_); ++j) {
    damping_[j] =
        std::abs(penalty_.term(j).kkt_violation(x_[j], gradient_[j])) / std::sqrt(metric_[j]);
  }
  const double largest = largest_magnitude(damping_);
  if (!(largest > 0)) return metric_;
  for (Index j = 0; j < std::ssize(x_); ++j) {
    damping_[j] = metric_[j] * (1 + residual_damping * damping_[j] / largest);
  }
  return damping_;
}

Curvature UserFunction::curvature(bool exact) {
  Hessian& hessian = source_.hessian->at(interior(x_), 1e-9 * largest_magnitude(gradient_));
  const ConstSpan diagonal = diagonal_ = hessian.diagonal();
  set_metric(diagonal);
  const double largest = largest_magnitude(diagonal);
  for (Index j = 0; j < hessian.size(); ++j) {
    if (diagonal[j] >= -hessian_error(metric_[j], largest)) continue;
    throw Halt{Status::not_convex,
               fmt::format("entry ({0}, {0}) of the Hessian is {1}, so the function is not convex, "
                           "or its Hessian is wrong",
                           j, diagonal[j])};
  }
  FaceSolver& solver = source_.hessian->solver(monitor_);
  solver_ = &solver;
  return {.hessian = hessian,
          .solver = solver,
          .metric = exact ? metric_ : damping_metric(),
          .budget = std::min(exact ? infinity : source_.hessian->budget(),
                             source_.most_products * hessian.product_cost())};
}

}  // namespace grnm
