#include "driver/refined_dual.hpp"

#include "certificate/allowances.hpp"
#include "certificate/feasibility.hpp"
#include "newton/newton.hpp"

namespace grnm {
namespace {

// Each round removes most of what the shift and the accuracy of the last one have left.
constexpr int most_dual_rounds = 4;
constexpr double dual_shift = 1e-14;
constexpr double dual_accuracy = 1e-6;

}  // namespace

DualPoint refined_dual_point(FiniteSum& function, const Point& point, Monitor& monitor) {
  const Problem& problem = function.problem();
  const Penalty& penalty = function.penalty();
  const Curvature curvature = function.curvature(true);
  const RowState& state = function.state();
  const Smoothing& smoothing = function.smoothing();
  DualPoint dual{.corrected = state.slope, .moved = true};
  dual.smoothing = smoothing.slopes(point.x);
  Vector x = point.x;
  Vector gradient(x.size());
  Vector dz(problem.rows().scores());
  Vector change(dz.size());
  double reach = 0;  // The most that the steps change a score.
  for (int round = 0; round < most_dual_rounds && !monitor.expired(); ++round) {
    function.columns().multiply_transposed(dual.corrected, gradient);
    smoothing.add_gradient(dual.smoothing, gradient);
    for (std::size_t j = 0; j < curvature.ridge.size(); ++j) {
      gradient[j] += curvature.ridge[j] * x[j];
    }
    const Breakpoints kinks(penalty.separable(), x, 0);
    StepSolver solver(curvature, gradient, kinks, Norm::metric, monitor, penalty.grouped());
    const std::optional<Step> step = solver.with_shift(dual_shift, dual_accuracy);
    if (!step || !(step->norm > 0 && step->norm < infinity)) break;
    function.columns().multiply(step->d, dz);
    std::ranges::fill(change, 0.0);
    problem.rows().add_curvature(state.curvature, dz, change);
    simd::add_scaled(1, change, dual.corrected);
    smoothing.add_slopes(step->d, dual.smoothing);
    dual.length += std::sqrt(std::abs(problem.reducer().sum(simd::dot(dz, change))));
    reach += problem.reducer().max(largest_magnitude(dz));
    for (Index j = 0; j < std::ssize(x); ++j) {
      x[j] = penalty.separable().term(j).moved(x[j], step->d[j]);
    }
  }
  dual.feasible = !problem.traits().has_recession_directions || reach <= allowance::trusted_reach;
  return dual;
}

}  // namespace grnm
