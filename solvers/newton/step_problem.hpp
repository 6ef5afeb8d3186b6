#pragma once

#include <numeric>

#include "objective/function.hpp"
#include "penalty/breakpoints.hpp"

namespace grnm {

/// What a move lowered the objective by, and what it cost.
struct Yield {
  double gain = 0;
  double cost = 0;

  [[nodiscard]] bool beats(const Yield& other) const {
    return gain * other.cost > other.gain * cost;
  }
};

/// minimise  g'd + d'(H + diag(shift))d / 2 + kinks(d),  and the current guess d at its solution.
struct StepProblem {
  const Curvature& curvature;
  ConstSpan g;
  ConstSpan shift;  ///< Positive.
  const Breakpoints& kinks;
  Vector& d;
  const Tuning& tuning;
  Vector q{};                ///< The gradient of the quadratic at d, as of refresh().
  std::vector<Index> all{};  ///< Every variable.
  double spent = 0;          ///< The cost so far, apart from the face solver's.
  Yield last_sweep{}, last_descent{};

  [[nodiscard]] Index size() const { return static_cast<Index>(g.size()); }
  [[nodiscard]] Hessian& hessian() const { return curvature.hessian; }
  [[nodiscard]] FaceSolver& solver() const { return curvature.solver; }
  [[nodiscard]] double all_spent() const { return spent + solver().spent(); }

  /// Computes q afresh, by one product.
  void refresh() {
    if (all.empty()) {
      all.resize(size());
      std::iota(all.begin(), all.end(), 0);
    }
    q.assign(size(), 0.0);
    if (std::ranges::any_of(d, [](double value) { return value != 0; })) {
      hessian().multiply(d, all, q);
      spent += hessian().product_cost();
    }
    for (Index j = 0; j < size(); ++j) q[j] += g[j] + shift[j] * d[j];
  }

  /// The objective at d, less that at zero.
  [[nodiscard]] double objective() const {
    double sum = 0;
    for (Index j = 0; j < size(); ++j) {
      sum += d[j] * (g[j] + q[j]) / 2 + (kinks.value(j, d[j]) - kinks.value(j, 0));
    }
    return sum;
  }

  /// The norm of the smallest subgradient, in the inverse of the metric.
  [[nodiscard]] double residual() const {
    double sum = 0;
    for (Index j = 0; j < size(); ++j) {
      const double subgradient = kinks.kkt_violation(j, d[j], q[j]);
      sum += subgradient * (subgradient / curvature.metric[j]);
    }
    return std::sqrt(sum);
  }

  /// Of the residual, which is a difference of terms as large as g.
  [[nodiscard]] double rounding_error() const {
    double sum = 0;
    for (Index j = 0; j < size(); ++j) sum += g[j] * (g[j] / curvature.metric[j]);
    return 2 * epsilon * std::sqrt(sum);
  }

  /// The free variables: those on neither a kink nor a bound.
  [[nodiscard]] std::vector<Index> face() const {
    std::vector<Index> free;
    for (Index j = 0; j < size(); ++j) {
      if (kinks.free(j, d[j])) free.push_back(j);
    }
    return free;
  }
};

/// Lowers the residual by `accuracy`, or to rounding, and leaves q current. False if the matrix is
/// not positive definite.
bool solve_by_active_set(StepProblem& problem, double accuracy, Monitor& monitor);

/// Improves d by an interior point method, which needs factors and at most one kink in each
/// variable. It ends within the residual `goal`, and nearer to the optimum than `accuracy` times
/// the gain, or where rounding stops it. It needs a current q, and leaves it so.
void solve_by_barrier(StepProblem& problem, double goal, double accuracy, Monitor& monitor);

/// The same with the norms of the penalty's groups added. Its l1 terms must be the problem's kinks.
bool solve_with_groups(StepProblem& problem, const GroupLasso& penalty, double accuracy,
                       Monitor& monitor);

/// The two halves of a round of the active-set method. Each lowers the objective, needs a current
/// q and leaves it out of date.

/// Chooses a face by cheap steps in single coordinates, for as long as those beat a face solve.
/// Returns how many variables the last pass freed or held; -1 if the residual seems within `goal`.
Index choose_face(StepProblem& problem, double goal);

/// Minimises over the current face, holding variables at the kinks that they meet.
/// False if the matrix is not positive definite.
bool descend_face(StepProblem& problem, double tolerance, double budget);

}  // namespace grnm
