#include "certificate/gap.hpp"

#include "certificate/allowances.hpp"

namespace grnm {
namespace {

// The size of the terms that make up a score. A link function sets the unit of scores, and huge
// ones belong to flat rows, whose rounding reaches neither the loss nor its slopes.
double score_size(const FiniteSum& function, const Point& point) {
  const bool linked = !function.problem().traits().translates;
  return std::min(function.term_size(point.x), linked ? allowance::most_cancellation : infinity);
}

// The rounding error of X_j'theta for a column of norm 1, where theta has this norm. That of the
// scores passes through the curvature.
double gradient_error(const FiniteSum& function, const Point& point, double norm) {
  const Rows& rows = function.problem().rows();
  const ConstSpan curvature = function.state().curvature;
  const double mean_curvature =
      rows.softmax() ? std::min(function.loss(), 0.5)
                     : function.problem().reducer().sum(simd::sum(curvature.data(), rows.count()));
  return allowance::product_error * (norm + mean_curvature * score_size(function, point) / 4);
}

// The rows' share of the gap, loss(z) + conjugate(theta) - theta z, at `scale` times theta.
double rows_gap(const FiniteSum& function, const DualPoint& dual, double scale) {
  const Rows& rows = function.problem().rows();
  const RowState& state = function.state();
  const ConstSpan theta = dual.theta(function);
  // This share is convex in theta, and at 0 it is the loss, whose infimum is 0. A step dz that
  // moves no score by more than 1/2 turns each risk set's shares p into p (1 + dz - p'dz), which
  // are shares too. So the conjugate is at most their entropy, and the share at most their
  // divergence from p, which is below Pearson's chi-square, dz'H dz.
  if (rows.risk_sets() != nullptr) return (1 - scale) * function.loss() + square(dual.length);
  if (!function.quadratic()) {
    return std::max(rows.fenchel_gap(function.loss(), state.z, theta, scale), 0.0);
  }
  // The same as a square, since those terms cancel where the fit is close.
  Buffer<double> difference(state.slope);
  simd::add_scaled(-scale, theta, difference);
  return square(rows.norm(difference)) / 2;
}

Vector negated(Vector v) {
  for (double& value : v) value = -value;
  return v;
}

// The candidates' share of a gap.
class Outside {
 public:
  Outside(const FiniteSum& function, const Candidates& candidates)
      : problem_(function.problem()),
        variables_(candidates.variables),
        penalty_(function.regularization().on(variables_)),
        v_(negated(candidates.values)),
        zeros_(v_.size()) {}

  void allow_rounding(double error) {
    Vector norms;
    for (const Index j : variables_) norms.push_back(problem_.norm(j));
    penalty_->allow_rounding(zeros_, error, norms, v_);
  }
  [[nodiscard]] DualScales dual_scales() const { return penalty_->dual_scales(v_); }
  [[nodiscard]] double gap(double scale) const { return penalty_->fenchel_gap(zeros_, v_, scale); }

 private:
  const Problem& problem_;
  Indices variables_;
  std::unique_ptr<const Penalty> penalty_;
  Vector v_, zeros_;
};

// The penalty's share of the gap at the dual correlations v, plus rest(scale, left), at the best
// scale. A rest of `left` or more would be of no use.
template <class Rest>
double least_over_scales(const FiniteSum& function, const Point& point, ConstSpan v,
                         const Outside& outside, const Rest& rest) {
  const Penalty& penalty = function.penalty();
  double best = point.objective;
  const auto try_scale = [&](double scale) {
    double gap = penalty.fenchel_gap(point.x, v, scale) + outside.gap(scale);
    gap += rest(scale, best - gap);
    if (gap < best) best = gap;
  };
  const auto scales = DualScales::least(penalty.dual_scales(v), outside.dual_scales());
  try_scale(scales.feasible);
  if (scales.balanced < scales.feasible) try_scale(scales.balanced);
  return best;
}

}  // namespace

double duality_gap(const FiniteSum& function, const Point& point, const DualPoint& dual,
                   const Candidates& candidates) {
  const Problem& problem = function.problem();
  const Penalty& penalty = function.penalty();
  const Coupling& coupling = function.coupling();
  const ConstSpan theta = dual.theta(function);
  Vector v = function.loss_gradient(point);
  const Smoothing& smoothing = function.smoothing();
  const Vector u = dual.smoothing_at(function, point.x);
  if (dual.moved) {
    function.columns().multiply_transposed(theta, v);
    smoothing.add_gradient(u, v);
  }
  coupling.add_gradient(dual.multipliers, v);
  v = negated(std::move(v));

  // A smooth loss's dual point is a correction of its slopes, and keeps their rounding errors.
  const double norm =
      problem.rows().norm(problem.traits().piecewise_linear ? theta : function.state().slope);
  const double error = gradient_error(function, point, norm);
  // Where a solve has balanced the free variables, the scores' rounding is no excuse for them.
  const double solved_error = std::max(dual.moved ? 0 : error, allowance::solved_to_zero * norm);
  Vector errors(v.size());
  coupling.add_gradient_terms(dual.multipliers, errors);
  smoothing.add_gradient_terms(u, errors);
  // Rounding the weights moves the smoothing's slopes, unless a solve has corrected those.
  Vector uncancelled(smoothing.empty() ? 0 : v.size());
  smoothing.add_gradient_terms(smoothing.slope_terms(point.x), uncancelled);
  for (Index j = 0; j < std::ssize(v); ++j) {
    const bool solved = !penalty.separable().penalised(j);
    if (!solved && !uncancelled.empty()) errors[j] += uncancelled[j] / 4;
    errors[j] *= solved ? allowance::solved_to_zero : allowance::product_error;
    errors[j] += (solved ? solved_error : error) * function.norms()[j];
  }
  const double charge = penalty.allow_rounding(point.x, 1, errors, v);

  Outside outside(function, candidates);
  outside.allow_rounding(error);
  return least_over_scales(function, point, v, outside, [&](double scale, double left) {
    const double own = charge + coupling.fenchel_gap(point.x, dual.multipliers, scale) +
                       smoothing.fenchel_gap(point.x, u, scale);
    // At the slopes themselves the rows' share is zero.
    const bool needed = own < left && (dual.moved || scale < 1);
    return own + (needed ? rows_gap(function, dual, scale) : 0);
  });
}

// The dual point is that of dual_point(): theta = slope + step * curvature, for the Newton step in
// the intercept. By Cauchy-Schwarz each X_j'theta is within `radius` column norms of the gradient
// plus step * column. Without bounds the penalty's conjugate grows with each |v_j|, so the far end
// of that interval is the worst for it, and v'x is off by at most the interval's width times |x|.
std::optional<double> gap_bound(const FiniteSum& function, const Point& point,
                                const Candidates& candidates, const InterceptColumn& column) {
  const Problem& problem = function.problem();
  const ElasticNet& terms = function.penalty().separable();
  const bool quadratic = function.quadratic();
  if (terms.bounded() || !function.coupling().empty() || !function.smoothing().empty()) return {};
  if (!quadratic && !problem.traits().chi_square_bound) return {};
  const RoundingErrors errors = function.expansion_errors();
  Vector v = negated(function.loss_gradient(point));
  double imbalance = 0;  // Minus the sum of the slopes: as much as rounding allows.
  for (Index j = 0; j < std::ssize(v); ++j) {
    if (terms.penalised(j)) continue;
    if (!problem.is_intercept(function.variables()[j])) return {};
    // The sizes of several intercepts' steps add up to a bound on each, and on their norm.
    imbalance = std::copysign(std::abs(imbalance) + std::abs(v[j]) + errors.gradient, v[j]);
  }
  const InterceptColumn::Sums sums = column.sums(function);
  const double step = std::abs(imbalance) / sums.curvature;
  if (!quadratic && !(step <= short_step)) return {};  // Theta must stay in the conjugate's domain.
  simd::add_scaled(-imbalance / sums.curvature, column.values(function), v);

  const double radius = errors.gradient + step * sums.drift;
  double charge = errors.loss;
  for (Index j = 0; j < std::ssize(v); ++j) {
    const double reach = radius * function.norms()[j];
    v[j] = terms.penalised(j) ? v[j] + std::copysign(reach, v[j]) : 0;
    if (v[j] != 0) charge += 2 * reach * std::abs(point.x[j]);
  }
  const Outside outside(function, candidates);
  return least_over_scales(function, point, v, outside, [&](double scale, double /*left*/) {
    // The root of the sum of (scale theta - slope)^2 / curvature, by the triangle inequality.
    const double distance =
        step * std::sqrt(sums.curvature) + (1 - scale) * std::sqrt(sums.pearson);
    return charge + square(distance) / (quadratic ? 2 : 1);
  });
}

double estimate_gap(const FiniteSum& function, const Point& point, const Candidates& candidates) {
  if (!(point.objective > 0)) return 0;
  const Penalty& penalty = function.penalty();
  const ElasticNet& terms = penalty.separable();
  const ConstSpan norms = function.norms();
  Vector v = negated(function.loss_gradient(point));
  double free_part = 0;  // What a Newton step in each unpenalised variable might gain.
  for (std::size_t j = 0; j < v.size(); ++j) {
    if (terms.penalised(static_cast<Count>(j))) continue;
    const Term term = terms.term(static_cast<Count>(j));
    if (norms[j] > 0) free_part += square(term.kkt_violation(point.x[j], -v[j]) / norms[j]) / 2;
    v[j] = 0;
  }
  const double error = allowance::product_error * std::sqrt(function.loss());
  penalty.allow_rounding(point.x, error, norms, v);
  Outside outside(function, candidates);
  outside.allow_rounding(error);
  const auto at = [&](double scale) {
    const double rows = function.problem().rows().risk_sets() != nullptr
                            ? 1 - scale
                            : square(1 - scale) / (function.quadratic() ? 1 : 4);
    return penalty.fenchel_gap(point.x, v, scale) + outside.gap(scale) + rows * function.loss();
  };
  const auto [feasible, balanced] =
      DualScales::least(penalty.dual_scales(v), outside.dual_scales());
  const double gap = std::min(at(feasible), balanced < feasible ? at(balanced) : infinity);
  return (gap + free_part) / point.objective;
}

// An error e in a score costs curvature e^2 / 2, or at a kink e times the slope.
double rounding_loss(const FiniteSum& function, const Point& point) {
  const Problem& problem = function.problem();
  const Rows& rows = problem.rows();
  if (problem.traits().hessian != ScoreHessian::diagonal) return 0;
  const RowState& state = function.state();
  std::array<double, 2> sums = {simd::sum(state.curvature.data(), rows.count()), 0};
  for (Count at = 0; at < rows.scores(); at += rows.count()) {
    sums[1] += simd::moments(&state.z[at], rows.weights().data(), &state.z[at], rows.count())[1];
  }
  problem.reducer().sum(sums);
  const auto [curvature, squares] = sums;
  const double score = std::sqrt(squares);
  const double unit =
      problem.traits().translates ? score : 1 + std::min(score, allowance::largest_linked_score);
  // Where all labels are zero, only constraints keep the terms from being so, and they must cancel.
  const double most = problem.labels_vanish() ? infinity : allowance::most_cancellation * unit;
  const double size = std::min(score_size(function, point), most) + unit;
  if (problem.traits().piecewise_linear) return allowance::solved_to_zero * size / 2;
  return curvature * square(allowance::score_error * size);
}

// The decrement is the square of the weights' error, so tol^2 gives the weights to about tol. But
// the objective hardly feels a weight that is small against the noise in y, as NIST's Wampler5
// shows, so least squares goes on until each weight has its digits or rounding is near: until no
// weight would move by 10 tol of itself, or the step is smaller by a further sqrt(1e-4 tol). That
// stops at 1e-6, so that at the default tol a step is still 50 roundings of the residual.
bool is_stationary(const FiniteSum& function, const Point& point, const DualPoint& dual, double tol,
                   bool last) {
  if (!dual.feasible) return false;
  if (last)
    return dual.decrement <= std::max(tol * point.objective, rounding_loss(function, point));
  const bool settled = !function.quadratic() || dual.unsettled <= 10 * tol;
  return dual.decrement <=
         tol * tol * (settled ? 1 : std::max(1e-4 * tol, 1e-12)) * point.objective;
}

void LowerBound::add(double objective, double gap) {
  last_objective_ = objective;
  last_gap_ = gap;
  bound_ = std::max(bound_, objective * (1 - allowance::objective_error) - gap);
}

double LowerBound::gap(double objective) const {
  if (objective == 0) return 0;
  if (!(objective < infinity)) return 1;
  // A point that violates a constraint may lie below the bound, which is an error too.
  const double gap =
      std::min(std::abs(objective - bound_), objective == last_objective_ ? last_gap_ : infinity);
  return std::clamp(gap / objective, allowance::least_gap, 1.0);
}

}  // namespace grnm
