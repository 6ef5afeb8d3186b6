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

/// Moves `point` and `function` along the step, and brings the value and gradient up to date.
Move advance(Function& function, const Penalty& penalty, const Step& step, Search search,
             Point& point);

}  // namespace grnm
