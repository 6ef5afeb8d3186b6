#include "newton/newton.hpp"

#include "matrix/simd.hpp"

namespace grnm {
namespace {

// The adaptive mode cuts a step problem's residual by this at least.
constexpr double loosest_accuracy = 0.1;

/// Tells when rounding has ended the progress of both the objective and the gradient.
class StallWatch {
 public:
  bool stalled(double objective, double gradient_norm) {
    const bool better = objective < objective_ - 8 * epsilon * std::abs(objective) ||
                        gradient_norm < 0.99 * gradient_norm_;
    objective_ = std::min(objective_, objective);
    gradient_norm_ = std::min(gradient_norm_, gradient_norm);
    idle_ = better ? 0 : idle_ + 1;
    return idle_ >= patience;
  }

 private:
  static constexpr int patience = 4;
  double objective_ = infinity;
  double gradient_norm_ = infinity;
  int idle_ = 0;
};

Count count_nonzeros(ConstSpan v) { return std::ssize(v) - std::ranges::count(v, 0.0); }

}  // namespace

double subgradient_norm(const Point& point, const Penalty& penalty, ConstSpan metric) {
  Vector scaled(point.x.size());
  double largest = 0;
  for (Count j = 0; j < std::ssize(scaled); ++j) {
    const double g = point.gradient[j];
    scaled[j] = penalty.empty() ? g : penalty.smallest_subgradient(j, point.x[j], g);
    if (!metric.empty()) scaled[j] /= std::sqrt(metric[j]);
    largest = std::max(largest, std::abs(scaled[j]));
  }
  if (!(largest > 1e-300 && largest < infinity)) return largest + 0 * simd::dot(scaled, scaled);
  simd::weigh(1 / largest, nullptr, scaled.data(), std::ssize(scaled));  // Squares may overflow.
  return largest * std::sqrt(simd::dot(scaled, scaled));
}

Newton::Newton(const Method& method, Monitor& monitor)
    : method_(method), monitor_(monitor), rule_(method) {
  method.require_valid();
}

Status Newton::solve(Task& task, Point& point) {
  Summary& summary = monitor_.summary();
  StallWatch watch;
  Iteration record;
  last_residual_ = 0;
  for (;; ++summary.iterations) {
    record.objective = point.objective;
    record.gradient_norm = summary.gradient_norm = subgradient_norm(point, task.penalty());
    if (!std::isfinite(point.objective + record.gradient_norm)) return Status::numerical_error;
    const bool stalled = watch.stalled(point.objective, record.gradient_norm);
    if (const auto status = task.review(point, record, stalled)) return *status;
    if (stalled) watch = {};

    const auto step =
        method_.exact() ? exact_step(task, point, record) : adaptive_step(task, point, record);
    if (const auto status = fault_of(step)) return *status;

    const Move move = timed(summary.seconds.evaluation, [&] {
      return advance(task.function(), task.penalty(), *step, search_for(task), point);
    });
    if (move.invalid) return Status::numerical_error;
    if (!method_.exact()) rule_.adapt(step->norm, move.length, move.agreement);
    if (!monitor_.observed()) continue;
    record.step_norm = move.length * std::sqrt(simd::dot(step->d, step->d));
    record.step_nonzeros = count_nonzeros(step->d);
  }
}

Curvature Newton::curvature_of(Task& task) {
  return timed(monitor_.summary().seconds.hessian,
               [&] { return task.function().curvature(method_.exact()); });
}

// Line 3 of Algorithm 1, to the letter.
std::optional<Step> Newton::exact_step(Task& task, const Point& point, Iteration& record) {
  Curvature curvature = curvature_of(task);
  ones_.resize(point.x.size(), 1.0);
  const double norm = subgradient_norm(point, task.penalty());
  record.c1 = rule_.c1();
  record.mu = rule_.mu(norm);
  record.rho = rule_.rho(norm, task.dimension());
  const Kinks kinks(task.penalty(), point.x, record.rho);
  if (record.mu > 0) curvature.metric = ones_;
  StepSolver solver(curvature, point.gradient, kinks, monitor_);
  return timed(monitor_.summary().seconds.step, [&] {
    // The pure-L1 step gets a shift at the level of rounding, which shows if it is unbounded.
    return record.mu > 0 ? solver.with_power(record.mu, method_.p) : solver.with_shift(1e-13, 0);
  });
}

// The same in the function's own metric, solved only as far as the next iterate can use.
std::optional<Step> Newton::adaptive_step(Task& task, const Point& point, Iteration& record) {
  const Curvature curvature = curvature_of(task);
  const bool quadratic = task.function().quadratic();
  const double residual = subgradient_norm(point, task.penalty(), curvature.metric);
  const double shift = rule_.shift(residual, quadratic);
  record.c1 = rule_.c1();
  record.mu = rule_.mu(residual);
  if (method_.q > 0) {
    record.rho = rule_.rho(subgradient_norm(point, task.penalty()), task.dimension());
  }
  // Eisenstat and Walker: the last fall of the residual foretells the error of the next model.
  const double fall = last_residual_ > 0 ? residual / last_residual_ : 1;
  last_residual_ = residual;
  const double model_error = quadratic ? 0 : std::pow(fall, 1.5);
  const double accuracy =
      std::min(std::max(model_error, task.wanted_reduction()), loosest_accuracy);

  const Kinks kinks(task.penalty(), point.x, record.rho);
  StepSolver solver(curvature, point.gradient, kinks, monitor_);
  return timed(monitor_.summary().seconds.step, [&] { return solver.with_shift(shift, accuracy); });
}

Search Newton::search_for(Task& task) const {
  if (method_.exact()) return method_.line_search ? Search::backtrack : Search::domain;
  const bool extend = task.function().cheap_lines() && !task.penalty().bounded();
  return extend && !task.function().quadratic() ? Search::both_ways : Search::backtrack;
}

std::optional<Status> Newton::fault_of(const std::optional<Step>& step) {
  if (!step) return Status::not_convex;
  if (!std::isfinite(step->norm)) return Status::numerical_error;
  if (method_.c1 == 0.0 && step->curvature < step->shift * square(step->norm)) {
    monitor_.summary().message =
        "the pure-L1 step problem is unbounded, for the Hessian is singular: use c1 > 0";
    return Status::no_minimum;
  }
  return std::nullopt;
}

}  // namespace grnm
