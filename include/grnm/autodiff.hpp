#pragma once

#include <array>
#include <grnm/abi.hpp>
#include <grnm/jet.hpp>
#include <grnm/minimize.hpp>
#include <grnm/own_loss.hpp>
#include <span>
#include <utility>
#include <vector>

/// Losses and terms from formulas, with exact derivatives by forward differentiation. Header-only.
/// A formula is a generic lambda or a functor, and may branch. It is called from several threads at
/// once, so any state that it changes must be safe for that.
namespace grnm::inline GRNM_ABI::autodiff {

namespace detail {

template <class Formula>
[[gnu::flatten]] void evaluate_rows(Formula& formula, std::span<const double> z,
                                    std::span<const double> y, std::span<double> value,
                                    std::span<double> slope, std::span<double> curvature) {
  for (std::size_t i = 0; i < z.size(); ++i) {
    const Jet<1> result = formula(Jet<1>::variable(0, z[i]), y[i]);
    value[i] = result.value;
    slope[i] = result.gradient[0];
    curvature[i] = result.hessian[0];
  }
}

template <int arity, int order, class Formula>
[[gnu::flatten]] double evaluate_term(Formula& formula, std::int64_t term,
                                      std::span<const double> at, std::span<double> gradient,
                                      std::span<double> hessian) {
  using Number = Jet<arity, order>;
  std::array<Number, arity> x;
  for (int a = 0; a < arity; ++a) x[a] = Number::variable(a, at[a]);
  const Number result = formula(term, std::as_const(x));
  for (int a = 0; a < arity; ++a) gradient[a] = result.gradient[a];
  if constexpr (order == 2) {
    for (int a = 0, k = 0; a < arity; ++a) {
      for (int b = 0; b <= a; ++b, ++k)
        hessian[a * arity + b] = hessian[b * arity + a] = result.hessian[k];
    }
  }
  return result.value;
}

}  // namespace detail

/// `formula(z, y)` is a row's loss at the score z, a Jet, and the label y, a double.
template <class Formula>
OwnLoss loss(Formula formula) {
  return {[formula = std::move(formula)](auto z, auto y, auto value, auto slope,
                                         auto curvature) mutable {
    detail::evaluate_rows(formula, z, y, value, slope, curvature);
  }};
}

/// With `conjugate(theta, y)`, of two doubles, a fit has a duality gap.
template <class Formula, class Conjugate>
OwnLoss loss(Formula formula, Conjugate conjugate) {
  OwnLoss own = loss(std::move(formula));
  own.conjugate = [conjugate = std::move(conjugate)](auto theta, auto y, auto value) mutable {
    for (std::size_t i = 0; i < theta.size(); ++i) value[i] = conjugate(theta[i], y[i]);
  };
  return own;
}

/// `formula(term, x)` is the value of a term, where x is a std::array of its `arity` variables.
/// `variables` is as in Terms.
template <int arity, class Formula>
Terms terms(std::vector<std::int32_t> variables, Formula formula) {
  static_assert(arity >= 1, "a term has one variable or more");
  return {arity, std::move(variables),
          [formula = std::move(formula)](std::int64_t term, auto x, auto gradient,
                                         auto hessian) mutable {
            return hessian.empty()
                       ? detail::evaluate_term<arity, 1>(formula, term, x, gradient, hessian)
                       : detail::evaluate_term<arity, 2>(formula, term, x, gradient, hessian);
          }};
}

}  // namespace grnm::inline GRNM_ABI::autodiff
