#pragma once

#include <algorithm>
#include <cmath>

#include "core/types.hpp"

namespace grnm {

/// The part of an objective that is not smooth: sum_j l1_j |x_j|, and lower <= x <= upper.
/// `l1` has a value for each variable or none; so have the two bounds, together.
struct Penalty {
  Vector l1{};
  Vector lower{};
  Vector upper{};

  [[nodiscard]] bool bounded() const { return !lower.empty(); }
  [[nodiscard]] bool empty() const { return l1.empty() && !bounded(); }
  [[nodiscard]] double weight(Count j) const { return l1.empty() ? 0 : l1[j]; }
  [[nodiscard]] double low(Count j) const { return bounded() ? lower[j] : -infinity; }
  [[nodiscard]] double high(Count j) const { return bounded() ? upper[j] : infinity; }

  [[nodiscard]] double value(ConstSpan x) const {
    double sum = 0;
    for (std::size_t j = 0; j < l1.size(); ++j) sum += l1[j] * std::abs(x[j]);
    return sum;
  }

  /// value(x + t d) - value(x), without the cancellation.
  [[nodiscard]] double change(ConstSpan x, ConstSpan d, double t) const {
    double sum = 0;
    for (std::size_t j = 0; j < l1.size(); ++j) {
      sum += l1[j] * (std::abs(x[j] + t * d[j]) - std::abs(x[j]));
    }
    return sum;
  }

  /// Of g plus the subgradients at x in variable j, the one nearest zero.
  [[nodiscard]] double smallest_subgradient(Count j, double x, double g) const {
    if (!bounded()) {  // Signs are too random for branches.
      const double size = weight(j);
      return g + (x != 0 ? std::copysign(size, x) : std::min(std::max(-g, -size), size));
    }
    const double left = x <= low(j) ? -infinity : g + (x > 0 ? weight(j) : -weight(j));
    const double right = x >= high(j) ? infinity : g + (x < 0 ? -weight(j) : weight(j));
    return std::max(left, 0.0) + std::min(right, 0.0);
  }

  /// x + d, exactly on a bound that the step d was meant to reach.
  [[nodiscard]] double moved(Count j, double x, double d) const {
    if (d <= low(j) - x) return low(j);
    return d >= high(j) - x ? high(j) : std::clamp(x + d, low(j), high(j));
  }
};

/// Throws an OptionError unless there are no values, one, or `size`, each finite and not negative.
void require_factors(const char* what, ConstSpan values, Count size);

/// The same for bounds, which may be infinite but must leave each variable a value.
void require_bounds(ConstSpan lower, ConstSpan upper, Count size);

/// Entry j of an option that holds no value, one for all variables, or one for each.
inline double option_at(ConstSpan values, Count j, double absent) {
  return values.empty() ? absent : values[values.size() == 1 ? 0 : j];
}

}  // namespace grnm
