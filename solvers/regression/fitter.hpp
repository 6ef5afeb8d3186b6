#pragma once

#include "newton/rule.hpp"
#include "objective/certifier.hpp"

namespace grnm {

/// Solves a Problem for one penalty after another, each time from the last solution.
class Fitter {
 public:
  virtual ~Fitter() = default;

  /// For the problem's current l1 and l2.
  virtual Fit solve() = 0;

  /// The scores of the rows at the last solution.
  [[nodiscard]] virtual ConstSpan scores() const = 0;
};

std::unique_ptr<Fitter> make_newton_fitter(const Problem& problem, const Weights& start,
                                           const Method& method, double tol, Monitor& monitor);

/// The result of a solve that ended at `point` with `status`.
Fit conclude(FiniteSum& function, const Point& point, const Certifier& certifier, Status status,
             Monitor& monitor);

/// Adds what regression knows of an iterate, and reports it.
void report(const FiniteSum& function, const Point& point, const Certifier& certifier,
            Iteration iteration, Monitor& monitor);

}  // namespace grnm
