#pragma once

#include <memory>

#include "core/monitor.hpp"
#include "interior/pieces.hpp"
#include "interior/quadratic_model.hpp"

namespace grnm {

/// What an iteration spends on each row in one solve, beside its products.
inline constexpr double row_cost = 15;

/// What changes from one iteration to the next in the matrix
///   [H + diag(diagonal), B'; B, -diag(barrier)],
/// where H is the model's `hessian`. A smooth row of the data has the barrier 1 / curvature.
struct KktValues {
  Vector diagonal{};
  Vector barrier{};  ///< Positive.

  /// The scale of each diagonal entry, of which a factor may add a share to stay stable.
  Vector metric{};
  Vector row_sizes{};

  /// What a unit of each equation's residual can cost the objective.
  PrimalDual prices{};
};

/// Solves with that matrix, or with a regularised copy of it.
class KktFactor {
 public:
  virtual ~KktFactor() = default;

  virtual void factor(const KktValues& values) = 0;

  /// Both y have the rows with kinks alone. Sets `bw` to B x.w. An iterative solver cuts its
  /// residual by `reduction`.
  virtual void solve(const PrimalDual& rhs, PrimalDual& x, Vector& bw, double reduction) = 0;

  /// Asks for less regularisation, since refinement was slow to remove it.
  virtual void sharpen() {}

  [[nodiscard]] virtual LinearSolver kind() const = 0;

  /// Rough nanoseconds; infinite if the factor does not fit in memory.
  [[nodiscard]] virtual double factor_cost() const = 0;
  [[nodiscard]] virtual double solve_cost() const = 0;

  /// The cost so far of an iterative solver's solves.
  [[nodiscard]] virtual double spent() const { return 0; }
};

/// All that making one takes. Its references must outlive the factor.
struct KktStructure {
  const Pieces& pieces;
  Hessian* hessian;  ///< May be null. A factor takes only the diagonal of one that is not stored.
  LinearSolver wanted;
  Monitor& monitor;
};

/// What conjugate gradients would need in an iteration, in the space of the rows and in that of the
/// variables. Infinite where they do not serve.
struct Products {
  double by_rows = infinity;
  double by_variables = infinity;
};

/// The cheapest of those that `wanted` allows.
std::unique_ptr<KktFactor> cheapest_factor(const KktStructure& structure, Products products);

/// One of the whole matrix, which keeps the digits that a normal matrix loses. Null if `wanted`
/// allows none that costs at most `most_cost`.
std::unique_ptr<KktFactor> sturdy_factor(const KktStructure& structure, double most_cost);

/// CHOLMOD's LDL' of the quasi-definite matrix, and a dense LU factor with pivoting.
std::unique_ptr<KktFactor> quasi_definite_factor(const KktStructure& structure);
std::unique_ptr<KktFactor> pivoted_factor(const KktStructure& structure);

}  // namespace grnm
