#include "certificate/outliers.hpp"

#include "certificate/allowances.hpp"
#include "matrix/products.hpp"

namespace grnm {
namespace {

using allowance::flat_share;

// Whether a variable's violation is more than its own penalty accounts for.
bool exceeds_penalty(const Penalty& penalty, Index j, double violation, double objective,
                     double tol) {
  const Term term = penalty.separable().term(j);
  const double l1 = term.l1 + penalty.separable().group_l1_at(j);
  return square(violation) > tol * (square(l1) + 2 * term.l2 * objective);
}

// A step in variable j alone gains about (violation / norm)^2 / |slope|^2 of the objective, where
// the norm is over the rows that are not flat. `violations` has one for each of the design's.
bool gains_on_sloped_rows(const Design& design, ConstSpan slope, ConstSpan violations, double tol) {
  const Problem& problem = design.problem();
  const Rows& rows = problem.rows();
  const double size = rows.norm(slope);
  Vector weights(rows.count());
  Vector squares(design.size());
  for (int c = 0; c < rows.outputs(); ++c) {
    const ConstSpan own = design.scores_of(c, slope);
    for (Count i = 0; i < rows.count(); ++i) {
      const double weight = rows.weights()[i];
      weights[i] = std::abs(own[i]) > flat_share * size * weight ? weight : 0;
    }
    weighted_squares(design.block(c), weights, design.coefficients_of(c, Span(squares)));
  }
  problem.reducer().sum(squares);
  for (Index j = 0; j < design.size(); ++j) {
    const double norm = std::sqrt(squares[j]);
    const bool ruled = norm > 0 && norm < flat_share * problem.norm(design.variables()[j]);
    if (ruled && square(violations[j] / (norm * size)) > tol) return true;
  }
  return false;
}

}  // namespace

bool outliers_hide_violation(const FiniteSum& function, const Point& point, const DualPoint& dual,
                             const Candidates& candidates, double tol) {
  const Problem& problem = function.problem();
  // A loss of the residual has no flat part: a row with a huge entry does hold its weight in place.
  if (problem.traits().translates) return false;
  const ConstSpan slope =
      problem.traits().piecewise_linear ? dual.theta(function) : function.state().slope;

  Vector violations(point.x.size());
  function.penalty().kkt_violation(point.x, point.gradient, violations);
  bool in_doubt = false;
  for (Index j = 0; j < std::ssize(violations); ++j) {
    const bool counts = !problem.is_intercept(function.variables()[j]) &&
                        exceeds_penalty(function.penalty(), j, violations[j], point.objective, tol);
    if (!counts) violations[j] = 0;
    in_doubt = in_doubt || counts;
  }
  if (in_doubt && gains_on_sloped_rows(function.design(), slope, violations, tol)) return true;

  const auto penalty = function.regularization().on(candidates.variables);
  violations.resize(candidates.values.size());
  penalty->kkt_violation(Vector(violations.size()), candidates.values, violations);
  std::vector<std::pair<Index, double>> outside;
  for (Index k = 0; k < std::ssize(violations); ++k) {
    if (exceeds_penalty(*penalty, k, violations[k], point.objective, tol)) {
      outside.emplace_back(candidates.variables[k], violations[k]);
    }
  }
  if (outside.empty()) return false;
  std::ranges::sort(outside);
  Coefficients sorted;
  for (const auto& [variable, violation] : outside) {
    sorted.variables.push_back(variable);
    sorted.values.push_back(violation);
  }
  const Design design(problem, sorted.variables, function.design().storage());
  return gains_on_sloped_rows(design, slope, sorted.values, tol);
}

}  // namespace grnm
