#pragma once

#include <algorithm>

#include "core/types.hpp"

namespace grnm {

/// A convex function of one number that is zero `at` one place, with the slope `low` <= 0 before it
/// and `high` >= 0 after. An infinite slope is a constraint. Its members take t, the number less
/// `at`.
struct Kink {
  double at;
  double low;
  double high;

  bool operator==(const Kink&) const = default;
  [[nodiscard]] double slope(double t) const { return t > 0 ? high : low; }
  [[nodiscard]] double nearest_slope(double y) const { return std::clamp(y, low, high); }
  [[nodiscard]] double width() const { return high - low; }  ///< Infinite for a constraint.
  [[nodiscard]] bool is_equality() const { return low == -infinity && high == infinity; }

  /// The value, with 0 in place of infinity; and how far t is into where it is infinite.
  [[nodiscard]] double finite_value(double t) const {
    return std::max(low > -infinity ? low * t : 0, high < infinity ? high * t : 0);
  }
  [[nodiscard]] double violation(double t) const {
    return std::max({0.0, low > -infinity ? 0 : -t, high < infinity ? 0 : t});
  }
};

/// Calls add(kink) for each piece of lower <= t <= upper.
template <class Add>
void for_each_limit(double lower, double upper, const Add& add) {
  if (lower == upper) return add(Kink{lower, -infinity, infinity});
  if (lower > -infinity) add(Kink{lower, -infinity, 0});
  if (upper < infinity) add(Kink{upper, 0, infinity});
}

}  // namespace grnm
