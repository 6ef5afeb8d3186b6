#include "objective/dual_point.hpp"

#include <numeric>

#include "matrix/products.hpp"

namespace grnm {
namespace {

// X_j'theta counts as zero below this times their norms: theta is then exactly feasible for a
// column that differs from X_j in its thirteenth digit.
constexpr double orthogonal = 2e-13;

// Keeps the factor of a singular Hessian positive; the refinements remove what it distorts.
constexpr double relative_shift = 1e-11;
constexpr int most_refinements = 8;

// A component of a direction, or a row's move uphill, is noise below this share.
constexpr double noise_share = 1e-6;

double largest(ConstSpan values, Reducer& reducer) {
  double result = 0;
  for (const double value : values) result = std::max(result, std::abs(value));
  return reducer.max(result);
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

// True if the bounds allow the direction, some row goes downhill along it, and none goes uphill.
bool DualCorrection::falls_for_ever(const Design& design, Vector direction) const {
  const Rows& rows = problem_.rows();
  Reducer& reducer = problem_.reducer();
  const Indices variables = design.variables();
  double size = 0;
  for (Index j = 0; j < design.size(); ++j) {
    size = std::max(size, std::abs(direction[j]) * problem_.norm(variables[j]));
  }
  for (Index j = 0; j < design.size(); ++j) {
    const Term term = problem_.term(variables[j]);
    const bool walled = direction[j] > 0 ? term.upper < infinity : term.lower > -infinity;
    const double share = std::abs(direction[j]) * problem_.norm(variables[j]);
    if (walled || share <= noise_share * size) direction[j] = 0;
  }
  Vector dz(rows.scores());
  design.multiply(direction, dz);
  const Vector uphill = rows.uphill(dz);
  for (double& value : dz) value = -value;
  const double downhill = largest(rows.uphill(dz), reducer);
  if (!(largest(uphill, reducer) < 1e-3 * downhill && downhill > noise_share * size)) return false;

  // Each row is judged by its own terms: one huge entry must not make all others look like noise.
  Vector terms(rows.count());
  for (int c = 0; c < rows.outputs(); ++c) {
    const Span own = design.scores_of(c, Span(dz));
    multiply_magnitudes(design.block(c), design.weights_of(c, ConstSpan(direction)), own);
    simd::add_scaled(1, own, terms);
  }
  bool climbs = false;
  for (Count i = 0; i < rows.count(); ++i) climbs = climbs || uphill[i] > noise_share * terms[i];
  return reducer.max(real(climbs)) == 0;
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
    result.reach += largest(dz, problem_.reducer());
    if (round == 0 && recedes && result.reach > 0.1) {
      result.unbounded = falls_for_ever(design, step);
    }
    rows.add_curvature(curvature, dz, theta);
    design.multiply_transposed(theta, g);
    result.feasible = true;
    for (Index j = 0; j < k; ++j) result.feasible &= small(design.variables()[j], g[j]);
    if (recedes && result.reach > 2) break;  // Theta has left the conjugate's domain.
  }
  monitor_.summary().factorizations = factorizations;

  if (recedes && !only_intercepts && !result.unbounded) {
    Vector weights(function.design().size());
    for (const Index j : places) weights[j] = point.x[j];
    result.unbounded = falls_for_ever(function.design(), std::move(weights));
  }
  return result;
}

}  // namespace grnm
