#pragma once

#include <algorithm>

#include "support/row_loss.hpp"
#include "support/sample.hpp"

namespace grnm::testing {

/// The problem that `fit` solves, in long double and with none of the library's code.
class Reference {
 public:
  /// The loss and the penalties are those of `model`, which is also the first point.
  Reference(const Sample& sample, const FitOptions& options, const Model& model);

  [[nodiscard]] double objective() const { return static_cast<double>(objective_at(w_)); }
  [[nodiscard]] bool feasible() const;  ///< Whether the point is within the bounds.

  /// The largest violation of a linear constraint, as a share of its terms.
  [[nodiscard]] double violation() const { return static_cast<double>(coupling_.violation(w_)); }

  /// The bounds, groups, differences and constraints.
  [[nodiscard]] const ConvexProgram& coupling() const { return coupling_; }

  /// What a relative gap is measured from: 0, but for the Cox loss.
  [[nodiscard]] double floor() const;

  /// About how far rounding the terms of each score to double can move the objective.
  [[nodiscard]] double rounding() const;

  /// Whether some row's loss falls for ever in a direction in which nothing rises.
  [[nodiscard]] bool has_recession_direction() const;

  /// Moves downhill for as long as it can. The result is an upper bound on the optimum, so no true
  /// lower bound is above it.
  double minimise();

 private:
  struct Variable {
    Real l1 = 0;
    Real l2 = 0;
    Real lower = 0;
    Real upper = 0;

    /// An infinite factor holds a weight at the point nearest zero, where it pays no penalty.
    void hold() {
      lower = upper = std::clamp(0.0L, lower, upper);
      l1 = l2 = 0;
    }
  };

  [[nodiscard]] Real entry(int i, int j) const;
  [[nodiscard]] RowLoss row(int i, const Reals& w) const;
  [[nodiscard]] Real loss_at(const Reals& w) const;
  [[nodiscard]] Real squares_at(const Reals& w) const;  ///< The penalties l2 and difference_l2.
  [[nodiscard]] Real objective_at(const Reals& w) const;
  [[nodiscard]] bool cox() const { return model_.loss == Loss::cox; }
  [[nodiscard]] bool kinked() const { return has_kink(model_.loss); }
  [[nodiscard]] bool translates() const { return is_of_residual(model_.loss); }
  [[nodiscard]] Reals scores(const Reals& w) const;
  void differentiate(const Reals& w, bool all);
  void differentiate_squares(const Reals& w);
  void differentiate_cox(const Reals& w, bool all);
  [[nodiscard]] Real subgradient(int v) const;
  [[nodiscard]] Reals step(Real damping) const;

  void pose_coupling(const FitOptions& options, const Reals& deviations);
  [[nodiscard]] Affine score(int i, int output) const;
  ConvexProgram program();
  double minimise_program();
  void add_cox_gains(std::vector<Affine>& gains) const;

  const Sample& sample_;
  Model model_;
  int outputs_;
  int size_;  ///< Variable j * outputs + c; the intercepts come last.
  Reals targets_, shares_, centres_, squares_;
  std::vector<Variable> variables_;
  ConvexProgram coupling_;
  std::vector<Affine> smoothed_;  ///< The rows of D, if difference_l2 is not 0.
  Reals w_, gradient_, hessian_;
};

}  // namespace grnm::testing
