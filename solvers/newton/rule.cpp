#include "newton/rule.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <grnm/error.hpp>

namespace grnm {
namespace {

// Shifts of the adaptive mode, relative to the Hessian's diagonal. The first is small because a
// step that is too long costs only a search along it, and one that is too short a new Hessian.
constexpr double first_shift = 1e-3;

// The floor of the shift is divided by this each time that it holds a step back.
constexpr double floor_fall = 30;

// A step that gains less than this share of its promise has overshot. Iterates that swing back and
// forth do so at least once in this many steps.
constexpr double least_agreement = 0.01;
constexpr int longest_swing = 10;

void require(bool holds, const char* option, double value, const char* rule) {
  if (!holds) throw OptionError(fmt::format("{} is {}: {}", option, value, rule));
}

}  // namespace

void NewtonOptions::require_valid() const {
  require(p > 1 && p <= 3, "p", p, "the method is defined for p in (1, 3]");
  require(q >= 0 && q < infinity, "step_l1", q, "assumption (A2) needs a finite q >= 0");
  require(c2 > 0 && c2 < 1, "c2", c2, "assumption (A2) needs 0 < c2 < 1");
  require(std::pow(1 + q, (3 - p) / (p - 1)) < 3, "step_l1", q,
          "assumption (A4) needs (1 + q)^((3 - p) / (p - 1)) < 3");
  require(q * (1 + 2 * q + std::pow(1 + q, 2 / (p - 1))) < 1, "step_l1", q,
          "assumption (A6) needs q (1 + 2 q + (1 + q)^(2 / (p - 1))) < 1");
  if (!c1) return;
  require(*c1 < infinity && (*c1 > 0 || (*c1 == 0 && q > 0)), "c1", *c1,
          "assumption (A2) needs a finite c1 >= L > 0; only the pure-L1 step, with step_l1 > 0, "
          "takes 0");
}

Rule::Rule(const NewtonOptions& method)
    : method_(method), factor_(std::pow(method.c1.value_or(0), (method.p - 1) / 2)) {}

double Rule::rho(double norm, double n) const {
  if (method_.q == 0) return 0;
  return std::min(method_.q * norm / std::sqrt(n),
                  method_.c2 * std::pow(norm, (method_.p + 1) / 2));
}

double Rule::mu(double norm) const { return factor_ * std::pow(norm, (3 - method_.p) / 2); }

double Rule::c1() const { return method_.c1.value_or(std::pow(factor_, 2 / (method_.p - 1))); }

double Rule::shift(double norm, bool quadratic) {
  norm_ = norm;
  if (quadratic || !(norm > 0)) return least_shift_;  // L = 0
  const double p = method_.p;
  const double unit = std::pow(norm, (3 - p) / 2) * std::pow(step_per_gradient_ * norm, p - 2);
  const double shift = factor_ > 0 ? std::max(factor_ * unit, least_shift_) : first_shift;
  factor_ = shift / unit;
  return shift;
}

void Rule::lower_floor(double shift) {
  if (shift <= least_shift_) least_shift_ = std::max(least_shift_ / floor_fall, epsilon / 2);
}

std::string Rule::doubt(double agreement) {
  doubtful_steps_ = agreement >= least_agreement ? std::max(doubtful_steps_ - 1, 0) : longest_swing;
  if (doubtful_steps_ == 0) return {};
  return fmt::format(
      "steps overshoot, so c1 = {:g} is too small for assumption (A2): raise it, or leave it out "
      "and it will adapt",
      c1());
}

void Rule::adapt(double step_norm, double length, double agreement) {
  if (step_norm > 0 && norm_ > 0) step_per_gradient_ = length * step_norm / norm_;
  if (length < 1) {
    factor_ *= std::clamp(1 / length, 2.0, 100.0);
  } else if (agreement > 0.25) {
    constexpr double shrink = 8;
    factor_ /= agreement > 0.75 ? shrink : 2;
  }
}

}  // namespace grnm
