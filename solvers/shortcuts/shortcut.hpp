#pragma once

#include "certificate/dual_point.hpp"
#include "proximal/stepper.hpp"

namespace grnm {

/// A cheaper method that goes before the interior point method or Newton's, for a problem of a
/// special form. It offers solutions to the same judge, and leaves the rest of the work to that
/// method.
class Shortcut {
 public:
  enum class Outcome {
    moved,
    solution,  ///< The iterate and the dual point are worth judging.
    spent,     ///< It took no step, and has no more to give.
  };

  struct Progress {
    double gap = 1;                                           ///< An estimate.
    Count doubtful_rows = std::numeric_limits<Index>::max();  ///< They may yet cross their kinks.
  };

  virtual ~Shortcut() = default;

  /// Moves `point.x` of its Iterate. Only a solution comes with the rest of the point settled.
  virtual Outcome step(DualPoint& dual) = 0;

  /// To be called when the variables have changed. Returns whether it can go on with the new ones.
  virtual bool go_on() { return false; }

  [[nodiscard]] virtual Method method() const = 0;

  [[nodiscard]] virtual Progress progress() const { return {}; }
};

/// For least squares with a diagonal Hessian whose coupling rows each compare a variable with the
/// next: one exact pass. Null for any other problem. The function must be at the point.
std::unique_ptr<Shortcut> make_chain_shortcut(const Iterate& iterate);

/// The loss's kinks as functions of Xw, with the rows' weights.
std::vector<Kink> kinks_of(const Rows& rows);

/// For a loss with a kink and no coupling: sweeps over the rows' multipliers, for as long as they
/// are the cheaper way to `tol`. While `partial`, each step ends in a solution that can price the
/// other variables, and so does each step on a smooth loss, which leaves the dual point alone.
/// Null if the other method is cheap anyway.
std::unique_ptr<Shortcut> make_dual_sweeps(const Iterate& iterate, double tol,
                                           std::function<bool()> partial);

}  // namespace grnm
