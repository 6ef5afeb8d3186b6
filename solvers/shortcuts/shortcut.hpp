#pragma once

#include "certificate/dual_point.hpp"
#include "proximal/stepper.hpp"

namespace grnm {

/// A cheaper method that goes before the interior point method, for a problem of a special form.
/// It offers solutions to the same judge, and leaves the rest of the work to that method.
class Shortcut {
 public:
  enum class Outcome {
    moved,
    solution,  ///< The iterate and the dual point are worth judging.
    spent,     ///< It took no step, and has no more to give.
  };

  virtual ~Shortcut() = default;

  /// Moves `point.x` of its Iterate. Only a solution comes with the rest of the point settled.
  virtual Outcome step(DualPoint& dual) = 0;

  [[nodiscard]] virtual Method method() const = 0;
};

/// For least squares with a diagonal Hessian whose coupling rows each compare a variable with the
/// next: one exact pass. Null for any other problem. The function must be at the point.
std::unique_ptr<Shortcut> make_chain_shortcut(const Iterate& iterate);

}  // namespace grnm
