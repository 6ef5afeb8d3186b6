#pragma once

#include "penalty/term.hpp"

namespace grnm {

/// A weight of SAGA. While no sampled row has its column, each step does the same to it:
/// w <- prox(w - step * gradient). So those steps wait, and are then taken in closed form.
class alignas(64) LazyWeight {
 public:
  LazyWeight(double start, double mean_gradient, const Term& term)
      : w(start), gradient(mean_gradient), l1_(term.l1), l2_(term.l2) {}

  [[nodiscard]] double step() const { return step_; }
  void set_step(double step) {
    step_ = step;
    if (l2_ == 0) return;
    shrink_ = 1 / (1 + step * l2_);
    decay_ = std::log1p(step * l2_);
  }

  void take_step() {
    const double target = w - step_ * gradient;
    w = shrink_ * (target - clipped(target, step_ * l1_));
  }

  /// For a weight with no l1 term.
  void take_smooth_steps(double count) { w -= length_of(count) * (gradient + l2_ * w); }

  /// On either side of zero a step is affine, and the weight crosses zero at most once.
  void take_steps(double count) {
    const double length = length_of(count);
    const double target = w - length * (gradient + l2_ * w);
    const double moved = target - clipped(target, length * l1_);
    // One test, which seldom holds, in place of three that are each hard to predict.
    const double side = std::copysign(l1_, w);
    const double room = std::min(side * gradient - l1_ * l1_, std::abs(w));
    if (std::min(room, std::numeric_limits<double>::min() - moved * side) > 0) {
      return cross_zero(count);
    }
    w = moved;
  }

  /// The same within bounds. A row's own part of a step may have left the weight outside them.
  void take_steps(double count, double lower, double upper) {
    if (count > 0 && (w < lower || w > upper)) {
      take_step();
      w = std::clamp(w, lower, upper);
      --count;
    }
    take_steps(count);
    w = std::clamp(w, lower, upper);
  }

  double w;
  double gradient;  ///< Of the loss, as the table of slopes gives it.
  Count taken = 0;  ///< The steps of this epoch that it has had.

 private:
  static double clipped(double value, double size) {
    return std::min(std::max(value, -size), size);
  }

  // The one step that goes as far as `count` do: (1 - shrink^count) / l2. This is the inner loop,
  // so it is a short series, or else one for expm1, doubled four times. Both are right to 1e-6.
  [[nodiscard]] double length_of(double count) const {
    const double x = step_ * l2_;
    if (const double last = (count + 2) * x; last < 0.02) {
      return count * step_ * (1 - (last - x) * (1.0 / 2 - last * (1.0 / 6)));
    }
    const double t = std::min(count * decay_, 40.0) / 16;
    double growth = t + t * t * (1.0 / 2 + t * (1.0 / 6 + t * (1.0 / 24 + t / 120)));
    for (int k = 0; k < 4; ++k) growth *= 2 + growth;
    return growth / ((1 + growth) * l2_);
  }

  // Takes the steps up to zero, the one across it, and the rest.
  void cross_zero(double count) {
    const double pull = gradient + std::copysign(l1_, w);
    const double to_zero = l2_ == 0 ? w / (step_ * pull) : std::log1p(l2_ * w / pull) / decay_;
    const double before = std::clamp(std::floor(to_zero), 0.0, count - 1);
    w -= length_of(before) * (pull + l2_ * w);
    take_step();
    w -= length_of(count - before - 1) * (gradient - std::copysign(l1_, pull) + l2_ * w);
  }

  double l1_, l2_;
  double step_ = 0;
  double shrink_ = 1;
  double decay_ = 0;
};

}  // namespace grnm
