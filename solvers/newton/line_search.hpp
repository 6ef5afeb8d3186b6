#pragma once

#include "newton/step.hpp"

namespace grnm {

enum class Search {
  domain,     ///< Shorten the step only where the function is infinite.
  backtrack,  ///< Also where the objective does not fall enough.
  both_ways,  ///< And lengthen it where the objective still falls fast at its end.
};

struct Move {
  double length = 0;     ///< The multiple of the step that was taken; 0 if none would do.
  double agreement = 1;  ///< The fall of the objective over that of the model.
  bool invalid = false;  ///< The function gave NaN or minus infinity.
};

/// Variable j at t on the line from x through `end`. Rounding never takes it past a bound.
inline double between(const Penalty& penalty, Index j, double x, double end, double t) {
  return x == end ? x : penalty.moved(j, (1 - t) * x + t * end, 0);
}

/// Moves `point` and `function` along the step, and brings the value and gradient up to date.
/// Slopes overrule a value that contradicts them by no more than `value_error`.
Move advance(Function& function, const Penalty& penalty, const Step& step, Search search,
             double value_error, Point& point);

}  // namespace grnm
