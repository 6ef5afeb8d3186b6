#pragma once

#include <optional>
#include <string>

#include "core/types.hpp"

namespace grnm {

/// The paper's constants, and the variants of its loop.
struct NewtonOptions {
  double p = 2;
  double q = 0;
  std::optional<double> c1{};  ///< Given: the exact mode. Otherwise it is found on the way.
  double c2 = 0.5;
  bool line_search = false;  ///< In the exact mode; the adaptive mode always has one.

  [[nodiscard]] bool exact() const { return c1.has_value(); }

  /// Throws an OptionError that names the assumption which the constants break.
  void require_valid() const;
};

/// Assumption (A2): mu and rho from the norm of the gradient.
class Rule {
 public:
  explicit Rule(const NewtonOptions& method);

  /// rho = min(q |g| / sqrt(n), c2 |g|^((p + 1) / 2))
  [[nodiscard]] double rho(double norm, double n) const;

  /// mu = c1^((p - 1) / 2) |g|^((3 - p) / 2)
  [[nodiscard]] double mu(double norm) const;

  [[nodiscard]] double c1() const;

  /// The adaptive mode's shift: mu |d|^(p - 2), with |d| foreseen from the last step. Any shift
  /// gives the exact step for some c1, so one solve is enough for any p.
  double shift(double norm, bool quadratic);

  /// Lowers c1 after a step that the model predicted, and raises it after one that was cut short.
  /// `agreement` is the fall of the objective over that of the model.
  void adapt(double step_norm, double length, double agreement);

  /// To be told of a shift that held a step back. Curvature below the shift's floor is then real,
  /// as with a weak ridge or raw powers, and steps at that floor would crawl.
  void lower_floor(double shift);

  /// The exact mode takes its steps whatever they gain, and with c1 >= L they gain a good part of
  /// what the model promises. Takes note of one; returns why c1 seems too small, or nothing.
  std::string doubt(double agreement);

 private:
  /// At first, far enough above rounding for a Cholesky factor of a singular Hessian.
  double least_shift_ = 1e-11;
  NewtonOptions method_;
  double factor_ = 0;  ///< c1^((p - 1) / 2), which stays in range where c1 would not.
  double norm_ = 0;
  double step_per_gradient_ = 1;
  int doubtful_steps_ = 0;  ///< The doubt lasts for this many more.
};

}  // namespace grnm
