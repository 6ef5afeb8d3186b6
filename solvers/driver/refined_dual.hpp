#pragma once

#include "certificate/dual_point.hpp"

namespace grnm {

/// A dual point for a smooth fit that has stalled. The rounding of the scores passes into the
/// slopes, where it may be large against a weak penalty, and the weights have no digits left to
/// correct it. The slopes do: this gives them the change that further Newton steps would make.
DualPoint refined_dual_point(FiniteSum& function, const Point& point, Monitor& monitor);

}  // namespace grnm
