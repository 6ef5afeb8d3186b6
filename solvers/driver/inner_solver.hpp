#pragma once

#include "certificate/dual_point.hpp"
#include "newton/rule.hpp"
#include "proximal/stepper.hpp"

namespace grnm {

/// What the driver needs to know of a method.
struct MethodTraits {
  Method method = Method::newton;
  bool uses_working_set = true;  ///< It moves single variables, or else solves for them.
  bool long_steps = true;        ///< A step costs about as much as a certificate, or more.
  bool own_dual = false;         ///< It keeps a dual point, and says itself when it has a solution.
};

MethodTraits traits_of(Solver solver, const Regularization& regularization);

/// Takes steps on the working set. It gives iterates and dual points, and never a verdict.
class InnerSolver {
 public:
  virtual ~InnerSolver() = default;

  /// To be called at the start of a fit, and after each change of the variables.
  virtual void restart(bool new_fit) = 0;

  /// Whether the iterate deserves a convergence check.
  [[nodiscard]] virtual bool check_is_due() const { return true; }

  /// Brings the point and its gradient up to date.
  virtual void update_point() {}

  /// Takes note of an iterate. Returns whether rounding has ended all progress.
  virtual bool stalled() = 0;

  /// Lowers the residual, by no more than `wanted_reduction` unless that comes free, and describes
  /// the step in `record`. Returns a status if no step could be taken.
  virtual std::optional<Status> step(double wanted_reduction, Iteration& record) = 0;

  /// These two are for a method with its `own_dual`. The second gives it one to start from.
  virtual DualPoint dual_point() { return {}; }
  virtual void set_dual_point(const DualPoint& /*dual*/) {}

  [[nodiscard]] virtual LinearSolver linear_solver() const = 0;
};

std::unique_ptr<InnerSolver> make_inner_solver(Method method, const NewtonOptions& newton,
                                               const Iterate& iterate, double tol);

/// The interior point method, to the relative gap `tol`. While `partial` says that there are
/// variables to price, it offers a rough solution on each new working set first.
std::unique_ptr<InnerSolver> make_interior_solver(const Iterate& iterate, double tol,
                                                  std::function<bool()> partial);

}  // namespace grnm
