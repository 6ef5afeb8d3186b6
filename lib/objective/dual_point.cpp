#include "objective/dual_point.hpp"

#include "objective/recession.hpp"

namespace grnm {
namespace {

// X_j'theta counts as zero below this times their norms: theta is then exactly feasible for a
// column that differs from X_j in its thirteenth digit.
constexpr double orthogonal = 2e-13;

// Keeps the factor of a singular Hessian positive; the refinements remove what it distorts.
constexpr double relative_shift = 1e-11;
constexpr int most_refinements = 8;

// A fit that has a minimum is usually over by this iteration, and is spared the dearer search.
constexpr Count search_from = 12;

// The point's values, in the order of another design's variables.
Vector values_in(const Design& design, const FiniteSum& function, const Point& point) {
  std::vector<std::pair<Index, double>> sorted;
  for (Index j = 0; j < function.design().size(); ++j) {
    sorted.emplace_back(function.variables()[j], point.x[j]);
  }
  std::ranges::sort(sorted);
  Vector values;
  for (const Index variable : design.variables()) {
    values.push_back(std::ranges::lower_bound(sorted, std::pair(variable, -infinity))->second);
  }
  return values;
}

}  // namespace

Subspace& DualCorrection::subspace_of(FiniteSum& function, Indices places) {
  if (std::ssize(places) == function.design().size()) return function.subspace();
  std::vector<Index> variables;
  for (const Index place : places) variables.push_back(function.variables()[place]);
  std::ranges::sort(variables);
  if (!own_ || !std::ranges::is_permutation(variables, own_->design().variables())) {
    own_ = std::make_unique<Subspace>(problem_, std::move(variables), own_.get(), monitor_);
  }
  return *own_;
}

DualCorrection::Result DualCorrection::correct(FiniteSum& function, const Point& point,
                                               Indices places, Span theta) {
  if (places.empty()) return {};
  const Rows& rows = problem_.rows();
  const double allowed = orthogonal * rows.norm(theta);
  const auto small = [&](Index variable, double g) {
    return std::abs(g) <= allowed * problem_.norm(variable);
  };
  const bool recedes = problem_.traits().recedes;
  const bool only_intercepts = std::ranges::all_of(
      places, [&](Index j) { return problem_.is_intercept(function.variables()[j]); });
  const bool settled = std::ranges::all_of(
      places, [&](Index j) { return small(function.variables()[j], point.gradient[j]); });
  if (settled && problem_.has_gap() && (only_intercepts || !recedes)) return {};

  // The caller's count is of the factorisations that steps took.
  const Count factorizations = monitor_.summary().factorizations;
  Subspace& subspace = subspace_of(function, places);
  const ConstSpan curvature = function.state().curvature;
  Assembly& assembly = subspace.assemble(curvature, true);
  const Design& design = subspace.design();
  const Index k = design.size();
  Vector shift(k);
  std::vector<Index> face;
  for (Index j = 0; j < k; ++j) {
    shift[j] = relative_shift * assembly.hessian().diagonal()[j];
    if (shift[j] > 0) face.push_back(j);
  }

  const Vector weights = values_in(design, function, point);
  Result result{.feasible = false, .moved = true};
  Vector g(k);
  Vector step(k);
  Vector dz(rows.scores());
  design.multiply_transposed(theta, g);
  for (int round = 0; round < most_refinements && !result.feasible; ++round) {
    for (double& value : g) value = -value;
    if (!assembly.solver().solve({face, shift, g, 1e-7}, step)) break;
    design.multiply(step, dz);
    result.decrement += simd::dot(g, step) / 2;
    result.reach += problem_.reducer().max(largest_magnitude(dz));
    for (const Index j : face) {
      result.unsettled = std::max(result.unsettled, std::abs(step[j] / weights[j]));
    }
    if (round == 0 && recedes && result.reach > 0.1) {
      result.unbounded = falls_for_ever(design, step);
    }
    rows.add_curvature(curvature, dz, theta);
    design.multiply_transposed(theta, g);
    result.feasible = true;
    for (Index j = 0; j < k; ++j) result.feasible &= small(design.variables()[j], g[j]);
    if (recedes && result.reach > 2) break;  // Theta has left the conjugate's domain.
  }
  if (recedes && !only_intercepts && !result.unbounded) {
    const Count iterations = monitor_.summary().iterations;
    const bool search = iterations >= search_from && (iterations % 4 == 0 || settled);
    result.unbounded = falls_for_ever(design, weights) ||
                       (search && recedes_where_flat(design, assembly, weights));
  }
  monitor_.summary().factorizations = factorizations;
  return result;
}

}  // namespace grnm
