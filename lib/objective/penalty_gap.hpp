#pragma once

#include <array>

#include "objective/problem.hpp"

namespace grnm {

/// A variable's share of the dual problem. `pull` is -X_j'theta.
struct Coordinate {
  Term term;
  double w;
  double pull;

  /// A pull is known only to `noise`: takes the value within that which suits w best. Returns how
  /// much that can change the bound.
  double forgive(double noise) {
    const double slope = term.l2 * w;
    const double left = w <= term.lower ? -infinity : slope + (w > 0 ? term.l1 : -term.l1);
    const double right = w >= term.upper ? infinity : slope + (w < 0 ? -term.l1 : term.l1);
    const double best = std::clamp(pull, left, right);
    const double taken = std::clamp(best, pull - noise, pull + noise);
    const double change = taken - pull;
    pull = taken;
    return std::abs(change * w);
  }

  [[nodiscard]] double wall() const { return pull > 0 ? term.upper : term.lower; }

  /// The largest multiple of the pull that l1 balances.
  [[nodiscard]] double balanced() const {
    return std::abs(pull) > term.l1 && wall() * pull > 0 ? term.l1 / std::abs(pull) : 1;
  }

  /// penalty(w) + conjugate(v) - v w at v = scale * pull, where the conjugate is attained at u.
  [[nodiscard]] double gap(double scale) const {
    const double v = scale * pull;
    const double excess = std::abs(v) - term.l1;
    double u = term.nearest_zero();
    if (excess > 0 && term.l2 > 0) {
      u = std::clamp(std::copysign(excess / term.l2, v), term.lower, term.upper);
    } else if (excess > 0 && std::isfinite(wall())) {
      u = wall();
    }
    if (std::isinf(u)) return infinity;
    return term.l1 * (std::abs(w) - std::abs(u)) + (w - u) * (term.l2 * (w + u) / 2 - v);
  }
};

/// The penalty's part of the gap at two multiples of theta: the largest that keeps the conjugates
/// finite, and the one that l1 alone balances, which is better where l2 is tiny or bounds are far.
struct PenaltyGaps {
  std::array<double, 2> scales = {1, 1};
  std::array<double, 2> gaps = {0, 0};

  template <class Each>
  explicit PenaltyGaps(const Each& each) {
    each([&](const Coordinate& c) {
      const double balanced = c.balanced();
      if (c.term.l2 == 0 && std::isinf(c.wall())) scales[0] = std::min(scales[0], balanced);
      if (c.term.l1 > 0) scales[1] = std::min(scales[1], balanced);
    });
    scales[1] = std::min(scales[0], scales[1]);
    const bool same = scales[0] == scales[1];
    each([&](const Coordinate& c) {
      gaps[0] += c.gap(scales[0]);
      if (!same) gaps[1] += c.gap(scales[1]);
    });
    if (same) gaps[1] = infinity;
  }
};

}  // namespace grnm
