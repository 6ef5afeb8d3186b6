// The part of CentralPath that turns a late iterate into a solution.

#include "interior/central_path.hpp"

namespace grnm {
namespace {

// A guess is corrected this often, unless it misses more than a few rows and this share of all.
constexpr int most_finishing_solves = 4;
constexpr Count few_wrong = 8;
constexpr double hopeless_share = 0.02;

// A multiplier or an excess has the wrong sign if it is beyond this share of its size.
constexpr double wrong_sign = 1e-13;

// Putting weights on their kinks may add this share of its terms to a constraint's violation.
constexpr double snapping_violation = 3e-11;

// The multipliers at the end of an affine step that can go this far are hardly beyond their slopes.
constexpr double full_step = 0.9;

// Steps below this share of their units, from weights of zero, are rounding errors.
constexpr double negligible_weights = 1e-11;

}  // namespace

Vector CentralPath::weights_at(ConstSpan step) const {
  Vector w = model_.centre;
  simd::add_scaled(1, step, w);
  pieces_.clamp(w);
  return w;
}

PrimalDual CentralPath::ahead() const {
  PrimalDual point = x_;
  const double share = sides_ > 0 ? 0.99 : 1;
  simd::add_scaled(share * affine_lengths_.primal, affine_.w, point.w);
  simd::add_scaled(share * affine_lengths_.dual, affine_.y, point.y);
  const auto kinks = pieces_.kinks();
  for (std::size_t k = 0; k < kinks.size(); ++k) point.y[k] = kinks[k].nearest_slope(point.y[k]);
  return point;
}

// Tapia's indicator, which has no scale: of a slack and its dual slack, the one that the affine
// step shrinks by the greater share is going to zero. Gives 1 or -1 for a side, and 0 for the kink.
std::vector<signed char> CentralPath::predicted_sides(Guess guess) const {
  const double share = guess == Guess::bold ? 0.5 : 0.01;
  std::vector<signed char> sides(high_.size());
  for_each_side(*this, [&](const Side& side, Count k, double sign) {
    if (sign * affine_.y[k] > share * side.dual_slack) sides[k] = sign > 0 ? 1 : -1;
  });
  for (Count k = 0; k < pieces_.kink_count(); ++k) {
    const bool reached = std::abs(excess_[k] + affine_.bw[k]) <= wrong_sign * terms_of(k);
    if (pieces_.kinks()[k].width() == 0 || (guess == Guess::certain && !reached)) sides[k] = 1;
  }
  return sides;
}

// Only exact zeros can be seen to meet constraints whose limits are all zero.
void CentralPath::snap(std::span<const signed char> sides, Vector& weights) const {
  pieces_.snap(sides, weights);
  const Matrix& own = pieces_.own();
  std::vector<Index> coupled(own.indices + own.offsets[pieces_.term_rows()],
                             own.indices + own.offsets[own.rows]);
  const auto negligible = [&](Index j) {
    return std::abs(weights[j]) <= negligible_weights * units_[j];
  };
  const auto allows_zero = [](const Kink& kink) { return kink.violation(-kink.at) == 0; };
  if (std::ranges::all_of(coupled, negligible) &&
      std::ranges::all_of(pieces_.kinks(), allows_zero)) {
    for (const Index j : coupled) weights[j] = 0;
  }
}

// The largest violation of a constraint, as a share of its terms.
double CentralPath::violation_of(ConstSpan weights) const {
  double largest = 0;
  for (Count k = pieces_.term_rows(); k < pieces_.own_rows(); ++k) {
    const Kink& kink = pieces_.kinks()[k];
    const double excess = pieces_.own().dot(k, weights.data()) - kink.at;
    largest = std::max(largest, kink.violation(excess) / row_terms_[k]);
  }
  return largest;
}

Solution CentralPath::extrapolate(Guess guess) const {
  PrimalDual end = x_;
  simd::add_scaled(1, affine_.w, end.w);
  simd::add_scaled(1, affine_.y, end.y);
  const auto kinks = pieces_.kinks();
  for (std::size_t k = 0; k < kinks.size(); ++k) end.y[k] = kinks[k].nearest_slope(end.y[k]);
  const Vector plain = weights_at(end.w);
  const double allowed = std::max(10 * violation_of(plain), snapping_violation);
  Solution solution{plain, affine_lengths_.shorter() > full_step ? std::move(end) : ahead()};
  snap(predicted_sides(guess), solution.weights);
  if (guess == Guess::certain || violation_of(solution.weights) <= allowed) return solution;
  return extrapolate(guess == Guess::bold ? Guess::cautious : Guess::certain);
}

ConstSpan CentralPath::balance(PrimalDual& dual, Vector gradient) {
  if (!factored_ && !finished_) factor();
  const ConstSpan prices = system_.values().prices.w;
  double size = 0;
  for (std::size_t j = 0; j < gradient.size(); ++j) size += prices[j] * std::abs(gradient[j]);
  simd::weigh(-1, nullptr, gradient.data(), std::ssize(gradient));
  rhs_.w = std::move(gradient);
  std::ranges::fill(rhs_.y, 0.0);
  system_.solve(rhs_, 1e-3 * size, step_);
  simd::add_scaled(1, step_.w, dual.w);
  const auto kinks = pieces_.kinks();
  for (std::size_t k = 0; k < kinks.size(); ++k) {
    dual.y[k] = kinks[k].nearest_slope(dual.y[k] + step_.y[k]);
  }
  return step_.w;
}

std::optional<Solution> CentralPath::finish(double& wrong_share) {
  const auto kinks = pieces_.kinks();
  std::vector<signed char> sides = predicted_sides(Guess::bold);
  PrimalDual point = x_;
  Vector excess = excess_;
  Vector gradient = gradient_;
  KktValues& values = system_.values();
  factored_ = false;
  Count wrong = std::numeric_limits<Count>::max();
  wrong_share = 1;
  for (int round = 0; round < most_finishing_solves; ++round) {
    Vector jump(x_.y.size());  // To the slope, for a row that is off its kink.
    for (Count k = 0; k < pieces_.kink_count(); ++k) {
      values.barrier[k] = barrier(k, sides[k] == 0 ? 0 : infinity);
      rhs_.y[k] = sides[k] == 0 ? -excess[k] : 0;
      if (sides[k] != 0) jump[k] = kinks[k].slope(sides[k]) - point.y[k];
    }
    pieces_.multiply_transposed(jump, rhs_.w);
    simd::add_scaled(1, rhs_.w, gradient);
    for (std::size_t j = 0; j < gradient.size(); ++j) rhs_.w[j] = -gradient[j];
    system_.factor();
    const bool solved = timed(monitor_.summary().seconds.step, [&] {
      return system_.solve_as_is(rhs_, 10 * epsilon * model_.share * pieces_.variables(), step_);
    });
    simd::add_scaled(1, step_.w, point.w);
    simd::add_scaled(1, step_.bw, excess);
    simd::add_scaled(1, step_.gradient, gradient);

    const Count before = std::exchange(wrong, 0);
    for (Count k = 0; k < pieces_.kink_count(); ++k) {
      point.y[k] = sides[k] == 0 ? point.y[k] + step_.y[k] : kinks[k].slope(sides[k]);
      const double beyond = point.y[k] - kinks[k].nearest_slope(point.y[k]);
      const bool leaves = std::abs(beyond) > wrong_sign * values.prices.y[k];
      const bool crosses = kinks[k].width() > 0 && sides[k] * excess[k] < -wrong_sign * terms_of(k);
      if (leaves) sides[k] = beyond > 0 ? 1 : -1;
      if (crosses) sides[k] = 0;
      wrong += static_cast<Count>(leaves || crosses);
    }
    if (solved) wrong_share = std::min(wrong_share, real(wrong) / real(kinks.size()));
    if (!solved || wrong > before / 2 || (wrong > few_wrong && wrong_share > hopeless_share)) break;
    if (wrong > 0) continue;
    for (std::size_t k = 0; k < kinks.size(); ++k) point.y[k] = kinks[k].nearest_slope(point.y[k]);
    finished_ = true;
    Solution solution{weights_at(point.w), std::move(point)};
    snap(sides, solution.weights);
    return solution;
  }
  return std::nullopt;
}

}  // namespace grnm
