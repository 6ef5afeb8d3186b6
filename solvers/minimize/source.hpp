#pragma once

#include <grnm/minimize.hpp>

#include "linear/face_solver.hpp"

namespace grnm {

/// Ends a solve from within the user's function, at the last iterate.
struct Halt {
  Status status;
  std::string message{};
};

/// A user's Hessian, in the form in which it is stored and solved.
class HessianSource {
 public:
  virtual ~HessianSource() = default;

  /// Evaluates it at x. Entries within `noise` of zero may be rounding.
  /// Throws a Halt for an entry that is not finite.
  virtual Hessian& at(ConstSpan x, double noise) = 0;

  /// The solver for the Hessian last evaluated. It may be another one from call to call.
  virtual FaceSolver& solver(Monitor& monitor) = 0;
};

/// A user's function, whichever way it was given.
struct Source {
  decltype(Objective::evaluate) evaluate;
  std::unique_ptr<HessianSource> hessian;
};

/// Both throw an Error for a missing callback or a pattern that does not fit `size` variables.
/// The objective must outlive the result.
Source make_source(const Objective& objective, Index size, LinearSolver wanted);
Source make_source(const SumOfTerms& objective, Index size, LinearSolver wanted);

/// The number of variables. Throws an Error unless there are some, and all are finite.
Index require_point(const char* what, ConstSpan x);

void require_terms(const SumOfTerms& objective, Index size);

}  // namespace grnm
