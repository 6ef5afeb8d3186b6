#pragma once

#include <array>

#include "matrix/accumulate.hpp"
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
    const double kink = std::copysign(term.l1, w);
    const double left = w <= term.lower ? -infinity : slope + (w != 0 ? kink : -term.l1);
    const double right = w >= term.upper ? infinity : slope + (w != 0 ? kink : term.l1);
    const double best = std::min(std::max(pull, left), right);
    const double taken = std::min(std::max(best, pull - noise), pull + noise);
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
  using Pair = std::array<double, 2>;
  Pair scales{};
  Pair gaps{};

  /// Of the Coordinates at(k), for k in [0, count).
  template <class At>
  PenaltyGaps(Count count, const At& at) {
    const double work = 8 * real(count);
    const auto least_scales = [&](Range range) {
      Pair least = {1, 1};
      for (Count k = range.begin; k < range.end; ++k) {
        const Coordinate c = at(k);
        const bool finite = c.term.l2 > 0 || std::isfinite(c.wall());
        if (!finite) least[0] = std::min(least[0], c.balanced());
        if (!finite || c.term.l1 > 0) least[1] = std::min(least[1], c.balanced());
      }
      return least;
    };
    scales = parallel_reduce(count, work, least_scales, [](Pair a, Pair b) {
      return Pair{std::min(a[0], b[0]), std::min(a[1], b[1])};
    });
    const auto gap_at = [&](double scale) {
      return parallel_sum(count, work, [&](Count k) { return at(k).gap(scale); });
    };
    gaps = {gap_at(scales[0]), scales[1] < scales[0] ? gap_at(scales[1]) : infinity};
  }
};

}  // namespace grnm
