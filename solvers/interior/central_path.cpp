#include "interior/central_path.hpp"

#include "matrix/accumulate.hpp"

namespace grnm {
namespace {

// A solve may leave a residual that costs this share of the error that remains.
constexpr double solve_share = 0.02;
constexpr double iterative_share = 0.2;

// Gondzio's correctors aim at steps this much longer, and at products within this factor of mu.
constexpr double extra_length = 0.25;
constexpr double centrality = 10;

}  // namespace

void CentralPath::factor() {
  equilibrate();
  system_.factor();
  factored_ = true;
  finished_ = false;
}

void CentralPath::solve_for_targets(Direction& step, bool roughly) {
  rhs_.w.resize(x_.w.size());
  rhs_.y.resize(x_.y.size());
  for (std::size_t j = 0; j < x_.w.size(); ++j) rhs_.w[j] = -gradient_[j];
  for (std::size_t k = 0; k < high_.size(); ++k) {
    rhs_.y[k] = high_[k].target * high_[k].inverse - low_[k].target * low_[k].inverse - excess_[k];
  }
  timed(monitor_.summary().seconds.step, [&] {
    if (roughly) return system_.solve_roughly(rhs_, step);
    system_.solve(rhs_, accuracy_, step);
  });
}

CentralPath::Reach CentralPath::reach_of(const Direction& step) const {
  const auto of_rows = [&](Range rows) {
    Reach reach;
    for_each_side(*this, rows, [&](const Side& side, Count k, double sign) {
      const double approach = sign * step.y[k];
      const double change = side.change(approach);
      if (side.slack + reach.longest.primal * change < 0)
        reach.longest.primal = -side.slack / change;
      if (side.dual_slack < reach.longest.dual * approach) {
        reach.longest.dual = side.dual_slack / approach;
      }
      reach.by_primal += change * side.dual_slack;
      reach.by_dual -= side.slack * approach;
      reach.by_both -= change * approach;
    });
    return reach;
  };
  const auto join = [](const Reach& a, const Reach& b) {
    return Reach{
        {std::min(a.longest.primal, b.longest.primal), std::min(a.longest.dual, b.longest.dual)},
        a.by_primal + b.by_primal,
        a.by_dual + b.by_dual,
        a.by_both + b.by_both};
  };
  Reach reach = parallel_reduce(std::ssize(high_), side_work(), of_rows, join);
  if (!linear_) reach.longest.primal = reach.longest.dual = reach.longest.shorter();
  return reach;
}

Forecast CentralPath::predict(double negligible) {
  factor();
  const auto kinks = pieces_.kinks();
  const PrimalDual& prices = system_.values().prices;
  Forecast forecast{.objective = model_.value};
  complementarity_ = 0;
  for (Count k = 0; k < pieces_.kink_count(); ++k) {
    if (kinks[k].width() == 0) continue;
    for (Side* side : {&high_[k], &low_[k]}) {
      side->target = 0;
      if (side->dual_slack < infinity) complementarity_ += side->slack * side->dual_slack;
    }
    forecast.objective += kinks[k].finite_value(excess_[k]);
    forecast.residual += prices.y[k] * std::abs(excess_[k] - high_[k].slack + low_[k].slack);
    if (k < pieces_.own_rows()) forecast.multiplier_terms += std::abs(x_.y[k]) * row_terms_[k];
  }
  forecast.curvature = simd::dot(x_.w, curvature_);
  forecast.objective += simd::dot(model_.gradient, x_.w) + forecast.curvature / 2;
  for (std::size_t j = 0; j < x_.w.size(); ++j) {
    forecast.residual += prices.w[j] * std::abs(gradient_[j]);
    forecast.terms += std::abs(model_.gradient[j] * (model_.centre[j] + x_.w[j]));
    forecast.distance = std::max(forecast.distance, std::abs(x_.w[j]) / units_[j]);
  }

  const double share = system_.kind() == LinearSolver::cg ? iterative_share : solve_share;
  accuracy_ = sides_ > 0 ? std::max(share * complementarity_, negligible)
                         : 1e-6 * share * forecast.residual;
  solve_for_targets(affine_, system_.factor_suffices() && sides_ > 0);
  const Reach reach = reach_of(affine_);
  affine_lengths_ = {std::min(reach.longest.primal, 1.0), std::min(reach.longest.dual, 1.0)};
  const auto [primal, dual] = affine_lengths_;
  const double after =
      complementarity_ + primal * reach.by_primal + dual * (reach.by_dual + primal * reach.by_both);
  forecast.complementarity = affine_complementarity_ = std::max(after, epsilon * complementarity_);
  forecast.residual *= 1 - affine_lengths_.shorter();
  if (!std::isfinite(simd::dot(affine_.w, affine_.w))) forecast.residual = NAN;
  return forecast;
}

// Each pulls the products that would be far from mu, after a longer step, back towards it.
CentralPath::Lengths CentralPath::add_correctors(double mu, Lengths lengths) {
  const double solves = system_.solves_per_factor();
  const int correctors = static_cast<int>(solves > 2) + static_cast<int>(solves > 6);
  Vector targets;  // Those before the trial: two for each row.
  for (int round = 0; round < correctors && lengths.shorter() < 0.9; ++round) {
    const double primal = std::min(lengths.primal + extra_length, 1.0);
    const double dual = std::min(lengths.dual + extra_length, 1.0);
    targets.resize(2 * high_.size());
    for_each_side(*this, [&](Side& side, Count k, double sign) {
      const double approach = sign * step_.y[k];
      const double product =
          (side.slack + primal * side.change(approach)) * (side.dual_slack - dual * approach);
      targets[2 * k + Count{sign > 0}] = side.target;
      side.target += std::max(std::clamp(product, mu / centrality, mu * centrality) - product,
                              -mu * centrality);
    });
    solve_for_targets(trial_, false);
    const Lengths longer = reach_of(trial_).longest;
    if (!(longer.shorter() > lengths.shorter() + 0.05 * extra_length)) {
      for_each_side(*this, [&](Side& side, Count k, double sign) {
        side.target = targets[2 * k + Count{sign > 0}];
      });
      break;
    }
    std::swap(step_, trial_);
    lengths = longer;
  }
  return lengths;
}

void CentralPath::move(Lengths lengths) {
  for_each_side(*this, [&](Side& side, Count k, double sign) {
    const double approach = sign * step_.y[k];
    side.slack += lengths.primal * side.change(approach);
    side.dual_slack -= lengths.dual * approach;
    side.inverse = 1 / side.dual_slack;
  });
  simd::add_scaled(lengths.primal, step_.w, x_.w);
  simd::add_scaled(lengths.primal, step_.bw, excess_);
  simd::add_scaled(lengths.dual, step_.y, x_.y);
  simd::add_scaled(lengths.dual, step_.gradient, gradient_);
  if (!linear_) curvature_ = system_.curvature_times(x_.w);
}

double CentralPath::correct() {
  if (!factored_) factor();
  const double fall = sides_ > 0 ? affine_complementarity_ / complementarity_ : 0;
  const double mu = std::min(fall * fall * fall, 1.0) * complementarity_ / std::max(sides_, 1.0);
  // The second-order term of a step that cannot be taken far would mislead.
  const double trust = std::min(10 * affine_lengths_.shorter(), 1.0);
  for_each_side(*this, [&](Side& side, Count k, double sign) {
    const double approach = sign * affine_.y[k];
    side.target = mu + trust * side.change(approach) * approach;
  });
  solve_for_targets(step_, false);
  Lengths lengths = add_correctors(mu, reach_of(step_).longest);
  const double share = std::clamp(1 - fall, 0.99, 0.9999);
  lengths = {std::min(share * lengths.primal, 1.0), std::min(share * lengths.dual, 1.0)};
  if (!std::isfinite(simd::dot(step_.w, step_.w) + simd::dot(step_.y, step_.y))) return 0;
  move(lengths);
  return lengths.shorter();
}

}  // namespace grnm
