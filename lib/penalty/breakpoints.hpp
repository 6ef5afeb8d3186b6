#pragma once

#include "penalty/elastic_net.hpp"

namespace grnm {

/// The piecewise-linear term of a step problem, in each coordinate of the step d:
/// l1_j |x_j + d_j| + rho |d_j|, with x + d within its bounds.
class Breakpoints {
 public:
  /// With a metric, rho weighs each d_j in that metric's units.
  Breakpoints(const ElasticNet& penalty, ConstSpan x, double rho, ConstSpan metric = {})
      : penalty_(penalty),
        x_(x),
        rho_(rho),
        metric_(rho > 0 ? metric : ConstSpan()),
        lasso_(rho == 0 && !penalty.bounded() && !penalty.l1.empty()) {}

  [[nodiscard]] ConstSpan start() const { return x_; }
  [[nodiscard]] bool none() const { return penalty_.smooth() && rho_ == 0; }
  [[nodiscard]] bool has_step_term() const { return rho_ > 0; }

  /// The slope just right of d for a positive direction, and just left of it for a negative one.
  [[nodiscard]] double slope(Index j, double d, double direction) const {
    const Term own{.l1 = penalty_.l1_at(j)};
    const Term step{rho(j), 0, penalty_.low(j) - x_[j], penalty_.high(j) - x_[j]};
    return direction > 0 ? own.right_slope(x_[j] + d) + step.right_slope(d)
                         : own.left_slope(x_[j] + d) + step.left_slope(d);
  }

  /// Whether d is on neither a kink nor a bound.
  [[nodiscard]] bool free(Index j, double d) const {
    if (lasso_) return (static_cast<int>(d != -x_[j]) | static_cast<int>(penalty_.l1[j] == 0)) != 0;
    return slope(j, d, 1) == slope(j, d, -1);
  }

  /// Of q plus the subgradients at d, the one nearest zero.
  [[nodiscard]] double kkt_violation(Index j, double d, double q) const {
    if (lasso_) return Term{.l1 = penalty_.l1[j]}.kkt_violation(x_[j] + d, q);
    return std::min(q + slope(j, d, 1), 0.0) + std::max(q + slope(j, d, -1), 0.0);
  }

  /// The first kink or bound beyond d in the direction; infinite if there is none.
  [[nodiscard]] double next(Index j, double d, double direction) const {
    const double sign = direction > 0 ? 1 : -1;
    double nearest = sign * ((direction > 0 ? penalty_.high(j) : penalty_.low(j)) - x_[j]);
    if (penalty_.l1_at(j) > 0 && sign * d < -sign * x_[j])
      nearest = std::min(nearest, -sign * x_[j]);
    if (rho_ > 0 && sign * d < 0) nearest = std::min(nearest, 0.0);
    return sign * nearest;
  }

  /// d + move, stopped at the first kink or bound.
  [[nodiscard]] double clipped(Index j, double d, double move) const {
    const double stop = next(j, d, move);
    return move > 0 ? std::min(d + move, stop) : std::max(d + move, stop);
  }

  [[nodiscard]] double within_bounds(Index j, double d) const {
    return std::clamp(d, penalty_.low(j) - x_[j], penalty_.high(j) - x_[j]);
  }

  /// The minimiser of this term plus the parabola with slope q and this curvature at d.
  [[nodiscard]] double minimiser(Index j, double d, double q, double curvature) const {
    if (lasso_) {  // Term::prox, but with the digits of a step that is small against x.
      const double target = curvature * (x_[j] + d) - q;
      const double moved = d - (q + std::copysign(penalty_.l1[j], target)) / curvature;
      return std::abs(target) > penalty_.l1[j] ? moved : -x_[j];
    }
    while (true) {
      const double move = -kkt_violation(j, d, q) / curvature;
      if (!(move != 0) || std::isnan(move)) return d;
      const double reached = clipped(j, d, move);
      if (reached == d + move || reached == d) return reached;
      q += curvature * (reached - d);
      d = reached;
    }
  }

  [[nodiscard]] double value(Index j, double d) const {
    return penalty_.l1_at(j) * std::abs(x_[j] + d) + rho(j) * std::abs(d);
  }

 private:
  [[nodiscard]] double rho(Index j) const {
    return metric_.empty() ? rho_ : rho_ * std::sqrt(metric_[j]);
  }

  const ElasticNet& penalty_;
  ConstSpan x_;
  double rho_;
  ConstSpan metric_;
  bool lasso_;  ///< The l1 term alone: the usual case, which has forms without branches.
};

}  // namespace grnm
