#pragma once

#include "newton/rule.hpp"
#include "proximal/stepper.hpp"

namespace grnm {

/// Takes steps on the working set: Newton's method, or one that it is measured against.
class InnerSolver {
 public:
  virtual ~InnerSolver() = default;

  /// To be called at the start of a fit, and after each change of the variables.
  virtual void restart(bool new_fit) = 0;

  /// Whether the last step left the point's gradient current. If not, a look costs a pass.
  [[nodiscard]] virtual bool keeps_gradient() const = 0;

  /// Takes note of an iterate. Returns whether rounding has ended all progress.
  virtual bool stalled() = 0;

  /// Lowers the residual, by no more than `wanted_reduction` unless that comes free, and describes
  /// the step in `record`. Returns a status if no step could be taken.
  virtual std::optional<Status> step(double wanted_reduction, Iteration& record) = 0;

  [[nodiscard]] virtual LinearSolver linear_solver() const = 0;
};

/// Throws an OptionError for what the solver cannot do.
std::unique_ptr<InnerSolver> make_inner_solver(Solver solver, const NewtonOptions& method,
                                               const Iterate& iterate);

/// Whether the solver moves single variables, or else solves for them, so that a working set pays.
inline bool uses_working_set(Solver solver) {
  return solver == Solver::newton || solver == Solver::cd || solver == Solver::prox_newton;
}

}  // namespace grnm
