#pragma once

#include "interior/kkt_system.hpp"

namespace grnm {

/// What the affine-scaling step promises for the model.
struct Forecast {
  double objective = 0;         ///< At the iterate.
  double terms = 0;             ///< The size of the terms of its Lagrangian: the gradient's,
  double multiplier_terms = 0;  ///< and the multipliers'.
  double curvature = 0;         ///< d'Hd, for the way d from the centre to the iterate.
  double distance = 0;          ///< The largest entry of d, in its variable's unit.
  double complementarity = 0;   ///< After the step.
  double residual = 0;          ///< What the equations' residuals can then cost the objective.

  [[nodiscard]] double error() const { return complementarity + residual; }
};

/// Weights that are put exactly on their kinks, and the step and multipliers that they came from.
struct Solution {
  Vector weights{};
  PrimalDual dual{};
};

/// Minimises a QuadraticModel plus Pieces by Mehrotra's predictor-corrector method, with Gondzio's
/// centrality correctors. It works on the Lagrangian model(w) + y'(Bw - at), where each y lies
/// between the two slopes of its Kink. Its iterate is a step from the centre, and need not be
/// feasible.
class CentralPath {
 public:
  CentralPath(const Pieces& pieces, LinearSolver wanted, Monitor& monitor)
      : pieces_(pieces), monitor_(monitor), system_(pieces, wanted, monitor) {}

  /// Starts at the centre. `multipliers` are a guess for the rows after the terms', or none.
  /// The products of the slacks start `boost` times as large as the residuals call for.
  void start(QuadraticModel model, ConstSpan multipliers = {}, double boost = 1);

  /// The first half of an iteration: the factor and the affine-scaling step. No solve is refined
  /// beyond an error of `negligible` in the objective.
  Forecast predict(double negligible = 0);

  /// The second half, which moves the iterate. Returns the length of the step, 1 for a full one.
  double correct();

  /// These four follow predict(). As far along its step as the slacks stay positive.
  [[nodiscard]] PrimalDual ahead() const;

  /// Which rows count as on their kinks: those that the step makes for, those that it clearly does,
  /// or those that it reaches.
  enum class Guess { bold, cautious, certain };

  /// The end of that step, on its kinks. The guess gives way to a safer one if it breaks a
  /// constraint.
  [[nodiscard]] Solution extrapolate(Guess guess) const;

  /// Holds the rows that make for their kinks there, and solves exactly for the rest; then corrects
  /// that guess, as a semismooth Newton method would. Nothing if a few solves do not settle it;
  /// `wrong` is then the share of the rows that the best guess missed.
  std::optional<Solution> finish(double& wrong_share);

  /// Moves a dual point so as to cancel this gradient of its Lagrangian. Returns the move in w.
  ConstSpan balance(PrimalDual& dual, Vector gradient);

  /// The centre plus a step, within the bounds.
  [[nodiscard]] Vector weights_at(ConstSpan step) const;

  [[nodiscard]] const QuadraticModel& model() const { return model_; }
  [[nodiscard]] ConstSpan units() const { return units_; }
  [[nodiscard]] KktSystem& system() { return system_; }

 private:
  /// One finite slope of a Kink. Along the central path, slack * dual_slack is the same for all.
  struct Side {
    double slack = 0;              ///< The part of the row's excess that is on this side.
    double dual_slack = infinity;  ///< From the multiplier to the slope.
    double inverse = 0;            ///< Of the dual slack.
    double target = 0;             ///< For the product, in the step being solved for.

    /// The change of the slack when the multiplier moves towards the slope by `approach`.
    [[nodiscard]] double change(double approach) const {
      return (target + slack * approach) * inverse - slack;
    }
  };
  struct Lengths {
    double primal;
    double dual;
    [[nodiscard]] double shorter() const { return std::min(primal, dual); }
  };

  /// How far a step may go, and the terms of the change in the sum of the products along it.
  struct Reach {
    Lengths longest{1e3, 1e3};
    double by_primal = 0;
    double by_dual = 0;
    double by_both = 0;
  };

  /// Calls visit(side, row, sign) for each finite slope; the sign is 1 for the higher of two.
  template <class Self, class Visit>
  static void for_each_side(Self& self, Range rows, const Visit& visit);
  template <class Self, class Visit>
  static void for_each_side(Self& self, const Visit& visit);  ///< On all threads.
  [[nodiscard]] double side_work() const { return 6 * sides_; }

  void set_units();
  double start_multipliers(ConstSpan given);
  void start_slacks(Count row, double mu);
  void compute_gradient();
  void equilibrate();
  void factor();
  [[nodiscard]] double terms_of(Count row) const {
    return row < pieces_.own_rows() ? row_terms_[row] : row_units_[row];
  }
  [[nodiscard]] double multiplier_size(Count row) const;
  [[nodiscard]] double barrier(Count row, double natural) const;
  void solve_for_targets(Direction& step, bool roughly);
  [[nodiscard]] Reach reach_of(const Direction& step) const;
  Lengths add_correctors(double mu, Lengths lengths);
  void move(Lengths lengths);
  [[nodiscard]] std::vector<signed char> predicted_sides(Guess guess) const;
  [[nodiscard]] double violation_of(ConstSpan weights) const;
  void snap(std::span<const signed char> sides, Vector& weights) const;

  const Pieces& pieces_;
  Monitor& monitor_;
  KktSystem system_;
  QuadraticModel model_;
  bool linear_ = false;  ///< Primal and dual steps may then differ in length.
  Vector units_;         ///< The typical size of each variable's step,
  Vector row_units_;     ///< and what such steps make of each row.
  Vector row_terms_;     ///< The size of the terms of each own row's excess.

  PrimalDual x_;
  std::vector<Side> high_, low_;
  double sides_ = 0;
  Vector excess_;     ///< Bw - at
  Vector gradient_;   ///< Of the Lagrangian in w.
  Vector curvature_;  ///< The Hessian times the step.

  PrimalDual rhs_;
  Direction affine_, step_, trial_;
  Lengths affine_lengths_{};
  double complementarity_ = 0;
  double affine_complementarity_ = 0;
  double accuracy_ = 0;    ///< That solves need.
  bool factored_ = false;  ///< The factor is that of the iterate,
  bool finished_ = false;  ///< or of a solution from finish().
};

template <class Self, class Visit>
void CentralPath::for_each_side(Self& self, Range rows, const Visit& visit) {
  for (Count k = rows.begin; k < rows.end; ++k) {
    if (self.high_[k].dual_slack < infinity) visit(self.high_[k], k, 1.0);
    if (self.low_[k].dual_slack < infinity) visit(self.low_[k], k, -1.0);
  }
}

template <class Self, class Visit>
void CentralPath::for_each_side(Self& self, const Visit& visit) {
  parallel_ranges(std::ssize(self.high_), self.side_work(),
                  [&](Range rows) { for_each_side(self, rows, visit); });
}

}  // namespace grnm
