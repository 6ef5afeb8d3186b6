#include "newton/accelerated.hpp"

#include <grnm/error.hpp>

#include "matrix/simd.hpp"
#include "newton/stall_watch.hpp"

namespace grnm {
namespace {

// The factor by which the guess at the next shift moves.
constexpr double adjustment = 2;

// A step with shift s serves if |g(y + d) + s d| <= sigma s |d|. Any sigma below 1 will do.
constexpr double sigma = 0.9;

// The momentum is dropped each time the gradient has fallen by this: the rate is then linear at
// least, which plain steps do better.
constexpr double restart_fall = 0.1;

constexpr int most_accelerated_trials = 60;

/// Keeps  weight (f(x) - f*) + |v - x*|^2 / 2  from rising, while `weight` grows.
class Accelerated {
 public:
  Accelerated(const NewtonOptions& method, Task& task, Monitor& monitor)
      : method_(method), rule_(method), task_(task), monitor_(monitor) {}

  Status solve(Point& point);

 private:
  bool iterate(Point& point, Iteration& record);
  void add_momentum(const Point& point, double shift, Point& end);
  void keep_if_better(Point& point, Point end, double rounding, Iteration& record);
  [[nodiscard]] double gain() const {
    return (1 + std::sqrt(1 + 4 * guess_ * weight_)) / (2 * guess_);
  }
  std::optional<Step> step_from(const Point& y, Point& end, Iteration& record);
  void restart(const Point& point);
  Point evaluate(Vector x);
  Point mix(ConstSpan from, ConstSpan to, double t);

  NewtonOptions method_;
  Rule rule_;
  Task& task_;
  Monitor& monitor_;
  Vector v_;
  double weight_ = 0;
  double guess_ = 0;  ///< At the next step's shift.
  double norm_at_restart_ = infinity;
};

Point Accelerated::evaluate(Vector x) {
  return timed(monitor_.summary().seconds.evaluation, [&] {
    Point point{.gradient = Vector(x.size())};
    point.objective = point.value = task_.function().move_to(x);
    point.x = std::move(x);
    task_.function().gradient(point.gradient);
    return point;
  });
}

Point Accelerated::mix(ConstSpan from, ConstSpan to, double t) {
  Vector x(from.size());
  for (std::size_t j = 0; j < x.size(); ++j) x[j] = from[j] + t * (to[j] - from[j]);
  return evaluate(std::move(x));
}

void Accelerated::restart(const Point& point) {
  v_ = point.x;
  weight_ = 0;
  norm_at_restart_ = subgradient_norm(point, task_.penalty());
}

// The paper's step in the exact mode; else the first that serves, from the guessed shift upwards.
std::optional<Step> Accelerated::step_from(const Point& y, Point& end, Iteration& record) {
  Seconds& seconds = monitor_.summary().seconds;
  const Curvature curvature =
      timed(seconds.hessian, [&] { return task_.function().curvature(true); });
  const Breakpoints none(task_.penalty().separable(), y.x, 0);
  StepSolver solver(curvature, y.gradient, none, Norm::euclidean, monitor_);
  const double norm = subgradient_norm(y, task_.penalty());
  record.c1 = rule_.c1();
  record.mu = rule_.mu(norm);
  double shift = guess_ > 0 ? guess_ : norm / std::max(1.0, std::sqrt(simd::dot(y.x, y.x)));
  for (int trial = 0;; ++trial) {
    const bool exact = method_.exact() && trial == 0;
    auto step = timed(seconds.step, [&] {
      return exact ? solver.with_power(record.mu, method_.p) : solver.with_shift(shift, 1e-6);
    });
    if (!step) return step;
    if (!exact) record.mu = shift;
    Vector x = y.x;
    simd::add_scaled(1, step->d, x);
    end = evaluate(std::move(x));
    Vector error = end.gradient;
    simd::add_scaled(step->shift, step->d, error);
    const double share = std::sqrt(simd::dot(error, error)) / (step->shift * step->norm);
    const bool serves =
        exact || share <= sigma || subgradient_norm(end, task_.penalty()) < 1e-3 * norm;
    if ((end.value < infinity && serves) || trial == most_accelerated_trials || monitor_.expired())
      return step;
    shift = step->shift * (end.value < infinity ? std::clamp(std::sqrt(share), 2.0, 100.0) : 4);
  }
}

// A shift above the guess earns only a share of the gain, and of the move to `end`.
void Accelerated::add_momentum(const Point& point, double shift, Point& end) {
  if (weight_ == 0) guess_ = shift;
  const double share = std::min(guess_ / shift, 1.0);
  const double a = gain();
  simd::add_scaled(-share * a, end.gradient, v_);
  if (share < 1) {
    Point damped = mix(point.x, end.x, share * (weight_ + a) / (weight_ + share * a));
    if (damped.value < end.value) end = std::move(damped);
  }
  weight_ += share * a;
  guess_ = std::max(share < 1 ? guess_ * adjustment : guess_ / adjustment, 1e-200);
}

// Where values differ by rounding at most, the gradient decides.
void Accelerated::keep_if_better(Point& point, Point end, double rounding, Iteration& record) {
  const double rise = end.value - point.value;
  const bool flatter =
      subgradient_norm(end, task_.penalty()) < subgradient_norm(point, task_.penalty());
  if (!(rise < 0 || (rise <= rounding && flatter))) return restart(point);
  Vector move = end.x;
  simd::add_scaled(-1, point.x, move);
  record.step_norm = std::sqrt(simd::dot(move, move));
  record.step_nonzeros = std::ssize(move) - std::ranges::count(move, 0.0);
  point = std::move(end);
}

// False if the function is not convex.
bool Accelerated::iterate(Point& point, Iteration& record) {
  if (subgradient_norm(point, task_.penalty()) < restart_fall * norm_at_restart_) restart(point);
  Point y = mix(point.x, v_, weight_ > 0 ? gain() / (weight_ + gain()) : 0);
  if (y.value == infinity) {
    restart(point);
    y = evaluate(point.x);
  }
  // A plain step cannot raise a convex function, so there a rise can only be rounding.
  const double rounding = weight_ == 0 ? task_.value_error() : 0;
  Point end = y;
  if (subgradient_norm(y, task_.penalty()) > 0) {
    const auto step = step_from(y, end, record);
    if (!step) return false;
    if (monitor_.expired() || end.value == infinity) return true;
    add_momentum(point, step->shift, end);
  }
  keep_if_better(point, std::move(end), rounding, record);
  return true;
}

Status Accelerated::solve(Point& point) {
  Summary& summary = monitor_.summary();
  StallWatch watch(true);
  Iteration record;
  for (;; ++summary.iterations) {
    record.objective = point.objective;
    record.gradient_norm = summary.gradient_norm = subgradient_norm(point, task_.penalty());
    const bool stalled = watch.stalled(point.objective, record.gradient_norm);
    if (const auto status = task_.termination_test(point, record, stalled)) return *status;
    record = {};
    if (!iterate(point, record)) return Status::not_convex;
  }
}

}  // namespace

void require_acceleration(const NewtonOptions& method, const Penalty& penalty) {
  if (penalty.separable().smooth() && method.q == 0 && !method.line_search) return;
  throw OptionError("the accelerated method takes no l1, bounds, step_l1 or line_search");
}

Status solve_accelerated(const NewtonOptions& method, Task& task, Point& point, Monitor& monitor) {
  return Accelerated(method, task, monitor).solve(point);
}

}  // namespace grnm
