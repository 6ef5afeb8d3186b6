#pragma once

#include <grnm/minimize.hpp>

#include "linear/face_solver.hpp"
#include "linear/sparse_matrix.hpp"
#include "penalty/elastic_net.hpp"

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

  /// The cost after which a step should end, so that the next can use a better solver.
  [[nodiscard]] virtual double budget() const { return infinity; }
};

/// A user's function, whichever way it was given.
struct Source {
  decltype(Objective::evaluate) evaluate;
  std::unique_ptr<HessianSource> hessian;  ///< None if the user gave none.
  double most_products = infinity;         ///< For one step.
};

/// How a gradient is differenced where there is no Hessian: within these bounds, by this share of
/// x.
struct DifferenceRule {
  const ElasticNet& bounds;
  double step;
};

/// These throw an Error for a missing callback or a pattern that does not fit `size` variables.
/// The objective and the bounds must outlive the result.
Source make_source(const Objective& objective, Index size, LinearSolver wanted);
Source make_source(const Objective& objective, Index size, LinearSolver wanted,
                   DifferenceRule rule);
Source make_source(const SumOfTerms& objective, Index size, LinearSolver wanted,
                   DifferenceRule rule);

/// Adds entry k of the pattern, at x, to sums[slots[k]]. The sums start at zero.
using FillSlots = std::function<void(ConstSpan x, double noise, Indices slots, Span sums)>;

std::unique_ptr<HessianSource> sparse_source(Index size,
                                             std::span<const SparseMatrix::Entry> pattern,
                                             FillSlots fill, LinearSolver wanted);
std::unique_ptr<HessianSource> dense_source(Index size, DenseHessian hessian, LinearSolver wanted);
std::unique_ptr<HessianSource> product_source(Index size, HessianProduct hessian,
                                              LinearSolver wanted);

/// Gives a source that has no Hessian one by differences of its gradient, within the bounds.
void add_difference_hessian(Source& source, Index size, const ElasticNet& penalty, double step);

/// The number of variables. Throws an Error unless there are some, and all are finite.
Index require_point(const char* what, ConstSpan x);

void require_terms(const SumOfTerms& objective, Index size);

}  // namespace grnm
