#include "newton/step.hpp"

#include "matrix/simd.hpp"
#include "newton/step_problem.hpp"

namespace grnm {
namespace {

// A matrix that this share of its diagonal does not make positive definite is not so by rounding.
constexpr double largest_repair = 1e-5;

}  // namespace

// Returns d'(H + shift)d.
std::optional<double> StepSolver::solve(double accuracy) {
  if (!kinks_.none()) {
    StepProblem problem{curvature_, g_, shift_, kinks_, d_};
    if (!solve_by_active_set(problem, accuracy, monitor_)) return {};
    return simd::dot(d_, problem.q) - simd::dot(d_, g_);
  }
  std::vector<Index> all(g_.size());
  std::iota(all.begin(), all.end(), 0);
  if (!curvature_.solver.solve({all, shift_, g_, accuracy, curvature_.budget}, d_)) return {};
  for (double& value : d_) value = -value;
  return -simd::dot(g_, d_);
}

std::optional<Step> StepSolver::with_shift(double s, double accuracy) {
  const ConstSpan metric = curvature_.metric;
  const ConstSpan diagonal = curvature_.hessian.diagonal();
  shift_.resize(g_.size());
  for (double repair = 0; repair <= largest_repair; repair = std::max(100 * repair, 1e-15)) {
    for (std::size_t j = 0; j < g_.size(); ++j) {
      shift_[j] = s * metric[j] + repair * std::abs(diagonal[j]);
      if (!curvature_.ridge.empty()) shift_[j] += curvature_.ridge[j];
    }
    const auto total = solve(accuracy);
    if (!total) continue;
    const double squares = simd::moments(d_.data(), metric.data(), d_.data(), std::ssize(d_))[1];
    return Step{d_, s, std::sqrt(squares), *total - s * squares};
  }
  return {};
}

// In t = log s, error(t) = t + (2 - p) log |d| - log mu rises with a slope between 1 and p - 1.
std::optional<Step> StepSolver::with_power(double mu, double p) {
  if (p == 2) return with_shift(mu, 0);
  // The first guess is the solution for H = 0, where |d| = |g| / s.
  const double size = std::sqrt(simd::dot(g_, g_));
  double t = (std::log(mu) + (p - 2) * std::log(size > 0 ? size : 1)) / (p - 1);
  double low = -infinity;
  double high = infinity;
  double slope = 1;
  double last_t = NAN;
  double last_error = NAN;
  std::optional<Step> step;
  for (int trial = 0; trial < 100; ++trial) {
    step = with_shift(std::exp(t), 0);
    if (!step || step->norm == 0 || monitor_.expired()) break;
    const double error = t + (2 - p) * std::log(step->norm) - std::log(mu);
    (error > 0 ? high : low) = t;
    const double rounding = 8 * epsilon * (1 + std::abs(t));
    if (!(std::abs(error) > rounding) || high - low <= rounding) break;
    if (trial > 0) {
      if (std::abs(error) < 1e-9 && std::abs(error) >= std::abs(last_error)) break;
      slope = std::clamp((error - last_error) / (t - last_t), std::min(1.0, p - 1),
                         std::max(1.0, p - 1));
    }
    last_t = t;
    last_error = error;
    t -= error / slope;
    if (!(t > low && t < high)) t = (low + high) / 2;
    if (!std::isfinite(t) || t == last_t) break;
  }
  return step;
}

}  // namespace grnm
