#pragma once

#include "proximal/stepper.hpp"

namespace grnm {

/// A penalised function that is minimised one variable at a time.
class SweptModel {
 public:
  virtual ~SweptModel() = default;

  /// Moves x[j] towards its best value. Returns the size of the derivative that it acted on.
  virtual double update(Index j, Span x) = 0;

  /// Sets x[places] to `values` if that lowers the function.
  virtual void try_jump(Indices places, ConstSpan values, Span x) = 0;
};

/// Cyclic sweeps from x until FiniteSum::residual() would be within `target`, or for a bounded
/// while. As in glmnet, a sweep over all variables is followed by sweeps over those that are free
/// to move; as in skglm, those are extrapolated by Anderson's method.
void sweep_until(double target, const Iterate& at, SweptModel& coordinates, Span x);

}  // namespace grnm
