#pragma once

#include <algorithm>
#include <cmath>

#include "core/types.hpp"

namespace grnm {

/// Tells when rounding has ended the progress of both the objective and the gradient.
class StallWatch {
 public:
  /// With `short_steps`, as from a large c1, any fall of the gradient is progress.
  explicit StallWatch(bool short_steps) : fall_(short_steps ? 1 : 0.99) {}

  bool stalled(double objective, double gradient_norm) {
    const bool better = objective < objective_ - 8 * epsilon * std::abs(objective) ||
                        gradient_norm < fall_ * gradient_norm_;
    objective_ = std::min(objective_, objective);
    gradient_norm_ = std::min(gradient_norm_, gradient_norm);
    idle_ = better ? 0 : idle_ + 1;
    if (idle_ < patience) return false;
    objective_ = gradient_norm_ = infinity;  // A task that goes on has changed the function.
    return true;
  }

 private:
  static constexpr int patience = 4;
  double fall_;
  double objective_ = infinity;
  double gradient_norm_ = infinity;
  int idle_ = 0;
};

}  // namespace grnm
