#pragma once

#include <functional>
#include <grnm/constraints.hpp>
#include <span>
#include <utility>
#include <vector>

namespace grnm::testing {

using Real = long double;
using Reals = std::vector<Real>;

/// Solves a symmetric positive semidefinite system. A variable without a pivot is left at zero.
Reals solve_symmetric(Reals a, Reals b);

struct Affine {
  std::vector<std::pair<int, Real>> entries{};  ///< A variable and its factor.
  Real constant = 0;

  [[nodiscard]] Real at(const Reals& x) const;
  [[nodiscard]] Real terms(const Reals& x) const;  ///< The sum of the sizes of its terms.
  [[nodiscard]] Affine times(Real factor) const;
};

/// The caller's rows, on each of `outputs` outputs whose variables are interleaved.
std::vector<Affine> affine_rows(const SparseRows& rows, int outputs);

/// minimise smooth(x) + linear(x) + the Euclidean norm of each of `norms`, within the bounds and
/// the constraints. It is solved in long double by a barrier method, with none of the library's
/// code.
struct ConvexProgram {
  /// It fills the gradient and the Hessian too, unless they are null. They arrive zeroed.
  std::function<Real(const Reals& x, Reals* gradient, Reals* hessian)> smooth{};
  Affine linear{};
  std::vector<std::vector<Affine>> norms{};
  std::vector<Affine> at_most_zero{};
  std::vector<Affine> zero{};
  Reals lower{};
  Reals upper{};
  Reals units{};  ///< A typical size of each variable.

  /// The caller's rows act on each of `outputs` outputs, whose variables are interleaved.
  void add_constraints(const LinearConstraints& constraints, int outputs = 1);
  void add_differences(const SparseRows& differences, Real strength, int outputs = 1);

  [[nodiscard]] Real value(const Reals& x) const;

  /// The largest violation of a constraint, as a share of its terms.
  [[nodiscard]] Real violation(const Reals& x) const;

  /// Moves x to the minimum, to about 1e-12 of `scale`, and returns an upper bound on the optimum:
  /// the value there, with ten times the price of any violation. Infinity if no point was feasible.
  Real minimise(Reals& x, Real scale) const;
};

/// Whether the rows, weighted by `multipliers`, have an upper limit below their least value within
/// the bounds. The multipliers run output after output, and the bounds are interleaved.
bool is_farkas_certificate(std::span<const double> multipliers,
                           const LinearConstraints& constraints, const Reals& lower,
                           const Reals& upper, int outputs = 1);

/// Entry k of an option that has no value, one for all, or one for each.
inline double value_at(const std::vector<double>& values, std::size_t k, double absent) {
  return values.empty() ? absent : values[values.size() > 1 ? k : 0];
}

}  // namespace grnm::testing
