#pragma once

#include <array>
#include <cmath>
#include <cstddef>
#include <grnm/abi.hpp>
#include <limits>
#include <numbers>

/// The number type of `autodiff.hpp`, and its functions. Call them without `std::`.
namespace grnm::inline GRNM_ABI::autodiff {

/// A number with its derivatives in `n` variables: the first, and if `order` is 2 the second too.
template <int n, int order = 2>
struct Jet {
  static constexpr std::size_t pairs = order == 2 ? n * (n + 1) / 2 : 0;

  double value = 0;
  std::array<double, n> gradient{};
  std::array<double, pairs> hessian{};  ///< Its lower half, row after row.

  Jet() = default;
  Jet(double constant) : value(constant) {}  // NOLINT(*-explicit-*)

  /// Variable j, at this value.
  static Jet variable(int j, double at) {
    Jet x(at);
    x.gradient[j] = 1;
    return x;
  }

  /// The Jet with this value, gradient first(a), and Hessian second(k, a, b) at its entry k.
  template <class First, class Second>
  static Jet of(double result, const First& first, const Second& second) {
    Jet x(result);
    for (int a = 0; a < n; ++a) x.gradient[a] = first(a);
    if constexpr (order == 2) {
      for (int a = 0, k = 0; a < n; ++a) {
        for (int b = 0; b <= a; ++b, ++k) x.hessian[k] = second(k, a, b);
      }
    }
    return x;
  }

  /// f of this number, given f and its two derivatives at `value`. With it you can add a function.
  [[nodiscard]] Jet chain(double f, double slope, double curvature) const {
    return of(
        f, [&](int a) { return slope * gradient[a]; },
        [&](int k, int a, int b) {
          return slope * hessian[k] + curvature * gradient[a] * gradient[b];
        });
  }

  /// The same for a curvature of `factor` times the square of the slope, which might underflow.
  [[nodiscard]] Jet chain_relative(double f, double slope, double factor) const {
    const auto first = [&](int a) { return slope * gradient[a]; };
    return of(f, first, [&](int k, int a, int b) {
      return slope * hessian[k] + factor * first(a) * first(b);
    });
  }

  friend Jet operator+(const Jet& x) { return x; }
  friend Jet operator-(const Jet& x) { return x * -1.0; }

  friend Jet operator+(Jet x, double c) { return x.value += c, x; }
  friend Jet operator+(double c, const Jet& x) { return x + c; }
  friend Jet operator+(const Jet& x, const Jet& y) {
    return of(
        x.value + y.value, [&](int a) { return x.gradient[a] + y.gradient[a]; },
        [&](int k, int, int) { return x.hessian[k] + y.hessian[k]; });
  }

  friend Jet operator-(const Jet& x, double c) { return x + -c; }
  friend Jet operator-(double c, const Jet& x) { return -x + c; }
  friend Jet operator-(const Jet& x, const Jet& y) { return x + -y; }

  friend Jet operator*(const Jet& x, double c) {
    return of(
        x.value * c, [&](int a) { return x.gradient[a] * c; },
        [&](int k, int, int) { return x.hessian[k] * c; });
  }
  friend Jet operator*(double c, const Jet& x) { return x * c; }
  friend Jet operator*(const Jet& x, const Jet& y) {
    return of(
        x.value * y.value, [&](int a) { return x.gradient[a] * y.value + y.gradient[a] * x.value; },
        [&](int k, int a, int b) {
          return x.hessian[k] * y.value + y.hessian[k] * x.value + x.gradient[a] * y.gradient[b] +
                 x.gradient[b] * y.gradient[a];
        });
  }

  friend Jet operator/(const Jet& x, double c) {
    Jet quotient = x * (1 / c);
    quotient.value = x.value / c;
    return quotient;
  }
  friend Jet operator/(double c, const Jet& x) { return Jet(c) / x; }
  friend Jet operator/(const Jet& x, const Jet& y) {
    const double quotient = x.value / y.value;
    const double inverse = 1 / y.value;
    const auto first = [&](int a) { return (x.gradient[a] - quotient * y.gradient[a]) * inverse; };
    return of(quotient, first, [&](int k, int a, int b) {
      return (x.hessian[k] - quotient * y.hessian[k] - first(a) * y.gradient[b] -
              first(b) * y.gradient[a]) *
             inverse;
    });
  }

  Jet& operator+=(const auto& other) { return *this = *this + other; }
  Jet& operator-=(const auto& other) { return *this = *this - other; }
  Jet& operator*=(const auto& other) { return *this = *this * other; }
  Jet& operator/=(const auto& other) { return *this = *this / other; }

  /// Comparisons see the values alone.
  friend bool operator==(const Jet& x, const Jet& y) { return x.value == y.value; }
  friend bool operator!=(const Jet& x, const Jet& y) { return x.value != y.value; }
  friend bool operator<(const Jet& x, const Jet& y) { return x.value < y.value; }
  friend bool operator>(const Jet& x, const Jet& y) { return x.value > y.value; }
  friend bool operator<=(const Jet& x, const Jet& y) { return x.value <= y.value; }
  friend bool operator>=(const Jet& x, const Jet& y) { return x.value >= y.value; }
  friend bool isfinite(const Jet& x) { return std::isfinite(x.value); }
  friend bool isinf(const Jet& x) { return std::isinf(x.value); }
  friend bool isnan(const Jet& x) { return std::isnan(x.value); }

  friend Jet abs(const Jet& x) { return x.value < 0 ? -x : x; }
  friend Jet fabs(const Jet& x) { return abs(x); }
  friend Jet max(const Jet& x, const Jet& y) { return x < y ? y : x; }
  friend Jet min(const Jet& x, const Jet& y) { return y < x ? y : x; }
  friend Jet fmax(const Jet& x, const Jet& y) { return max(x, y); }
  friend Jet fmin(const Jet& x, const Jet& y) { return min(x, y); }

  friend Jet square(const Jet& x) { return x.chain(x.value * x.value, 2 * x.value, 2); }
  friend Jet sqrt(const Jet& x) {
    const double root = std::sqrt(x.value);
    const double inverse = 1 / root;
    return x.chain_relative(root, inverse / 2, -inverse);
  }
  friend Jet cbrt(const Jet& x) {
    const double root = std::cbrt(x.value);
    return x.chain_relative(root, 1 / (3 * root * root), -2 / root);
  }
  friend Jet hypot(const Jet& x, const Jet& y) {
    const double length = std::hypot(x.value, y.value);
    return sqrt(square(x / length) + square(y / length)) * length;
  }
  friend Jet pow(const Jet& x, double p) {
    if (p == 0 || p == 1) return p == 0 ? Jet(1) : x;
    if (p == 2) return square(x);
    const double power = std::pow(x.value, p);
    if (!std::isnormal(power)) {
      return x.chain(power, p * std::pow(x.value, p - 1), p * (p - 1) * std::pow(x.value, p - 2));
    }
    const double slope = p * power / x.value;
    return x.chain(power, slope, (p - 1) * slope / x.value);
  }
  friend Jet pow(double base, const Jet& x) {
    const double power = std::pow(base, x.value);
    const double rate = base == 0 ? 0 : std::log(base);
    return x.chain(power, rate * power, rate * rate * power);
  }
  friend Jet pow(const Jet& x, const Jet& y) { return exp(y * log(x)); }

  friend Jet exp(const Jet& x) {
    const double e = std::exp(x.value);
    return x.chain(e, e, e);
  }
  friend Jet exp2(const Jet& x) { return pow(2.0, x); }
  friend Jet expm1(const Jet& x) {
    const double e = std::exp(x.value);
    return x.chain(std::expm1(x.value), e, e);
  }
  /// A subnormal number counts as 0 here, for its derivatives have lost their digits.
  friend Jet log(const Jet& x) {
    const double number = std::abs(x.value) < std::numeric_limits<double>::min() ? 0 : x.value;
    return x.chain_relative(std::log(number), 1 / number, -1);
  }
  friend Jet log1p(const Jet& x) {
    return x.chain_relative(std::log1p(x.value), 1 / (1 + x.value), -1);
  }
  friend Jet log2(const Jet& x) { return log(x) * std::numbers::log2e; }
  friend Jet log10(const Jet& x) { return log(x) * std::numbers::log10e; }

  /// log(1 + exp(x)), which neither overflows nor loses its digits.
  friend Jet softplus(const Jet& x) {
    const double e = std::exp(-std::abs(x.value));
    const double share = 1 / (1 + e);
    return x.chain((x.value > 0 ? x.value : 0) + std::log1p(e), x.value > 0 ? share : e * share,
                   e * share * share);
  }

  friend Jet erf(const Jet& x) {
    const double slope = 2 * std::numbers::inv_sqrtpi * std::exp(-x.value * x.value);
    return x.chain(std::erf(x.value), slope, -2 * x.value * slope);
  }
  friend Jet erfc(const Jet& x) {
    const double slope = -2 * std::numbers::inv_sqrtpi * std::exp(-x.value * x.value);
    return x.chain(std::erfc(x.value), slope, -2 * x.value * slope);
  }

  friend Jet sin(const Jet& x) {
    const double sine = std::sin(x.value);
    return x.chain(sine, std::cos(x.value), -sine);
  }
  friend Jet cos(const Jet& x) {
    const double cosine = std::cos(x.value);
    return x.chain(cosine, -std::sin(x.value), -cosine);
  }
  friend Jet tan(const Jet& x) {
    const double t = std::tan(x.value);
    return x.chain(t, 1 + t * t, 2 * t * (1 + t * t));
  }
  friend Jet asin(const Jet& x) {
    const double slope = 1 / std::sqrt((1 - x.value) * (1 + x.value));
    return x.chain_relative(std::asin(x.value), slope, x.value * slope);
  }
  friend Jet acos(const Jet& x) {
    const double slope = -1 / std::sqrt((1 - x.value) * (1 + x.value));
    return x.chain_relative(std::acos(x.value), slope, x.value * slope);
  }
  friend Jet atan(const Jet& x) {
    return x.chain_relative(std::atan(x.value), 1 / (1 + x.value * x.value), -2 * x.value);
  }
  friend Jet atan2(const Jet& y, const Jet& x) {
    Jet angle = std::abs(y.value) <= std::abs(x.value) ? atan(y / x) : -atan(x / y);
    angle.value = std::atan2(y.value, x.value);
    return angle;
  }

  friend Jet sinh(const Jet& x) {
    const double sine = std::sinh(x.value);
    return x.chain(sine, std::cosh(x.value), sine);
  }
  friend Jet cosh(const Jet& x) {
    const double cosine = std::cosh(x.value);
    return x.chain(cosine, std::sinh(x.value), cosine);
  }
  friend Jet tanh(const Jet& x) {
    const double t = std::tanh(x.value);
    const double secant = 1 / std::cosh(x.value);  // 1 - t^2 would cancel.
    return x.chain(t, secant * secant, -2 * t * secant * secant);
  }
  friend Jet asinh(const Jet& x) {
    const double slope = 1 / std::hypot(1.0, x.value);
    return x.chain_relative(std::asinh(x.value), slope, -x.value * slope);
  }
  friend Jet acosh(const Jet& x) {
    const double slope = 1 / (std::sqrt(x.value - 1) * std::sqrt(x.value + 1));
    return x.chain_relative(std::acosh(x.value), slope, -x.value * slope);
  }
  friend Jet atanh(const Jet& x) {
    return x.chain_relative(std::atanh(x.value), 1 / ((1 - x.value) * (1 + x.value)), 2 * x.value);
  }
};

}  // namespace grnm::inline GRNM_ABI::autodiff
