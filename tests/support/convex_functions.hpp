#pragma once

#include <algorithm>
#include <cmath>
#include <grnm/minimize.hpp>
#include <numeric>
#include <random>

/// Convex functions with known constants, for the tests and the experiments.
namespace grnm::testing {

using Values = std::vector<double>;
using In = std::span<const double>;
using Out = std::span<double>;

inline double inner(In a, In b) { return std::inner_product(a.begin(), a.end(), b.begin(), 0.0); }
inline double norm(In a) { return std::sqrt(inner(a, a)); }

inline Values minus(In a, In b) {
  Values difference(a.size());
  std::ranges::transform(a, b, difference.begin(), std::minus());
  return difference;
}

/// Uniform in (-size, size), and the same with every standard library.
inline Values random_values(std::size_t count, double size, unsigned seed) {
  std::mt19937 random(seed);
  Values values(count);
  for (double& value : values) value = size * (static_cast<double>(random()) / 0x1p31 - 1);
  return values;
}

struct Convex {
  std::string name;
  std::size_t size;
  double lipschitz;  ///< An upper bound on the paper's L.
  /// Adds the gradient, and the Hessian unless that span is empty, to zeros.
  std::function<double(In x, Out gradient, Out hessian)> evaluate;

  [[nodiscard]] double value(In x) const {
    Values unused(size);
    return evaluate(x, unused, {});
  }
  [[nodiscard]] Values gradient(In x) const {
    Values result(size);
    evaluate(x, result, {});
    return result;
  }
  [[nodiscard]] Values hessian(In x) const {
    Values unused(size);
    Values result(size * size);
    evaluate(x, unused, result);
    return result;
  }
  [[nodiscard]] Objective dense() const {
    return {[f = evaluate](In x, Out g) { return f(x, g, {}); },
            DenseHessian{[f = *this](In x, Out h) { std::ranges::copy(f.hessian(x), h.begin()); }}};
  }
};

inline void add_outer(double factor, In a, Out hessian) {
  for (std::size_t i = 0; i < a.size() && !hessian.empty() && factor != 0; ++i) {
    if (a[i] == 0) continue;
    for (std::size_t j = 0; j < a.size(); ++j) hessian[i * a.size() + j] += factor * a[i] * a[j];
  }
}

using Rows = std::vector<Values>;

inline Rows unit_rows(std::size_t count, std::size_t size, unsigned seed) {
  Rows rows;
  while (rows.size() < count) {
    Values& row = rows.emplace_back(random_values(size, 1, seed++));
    const double length = norm(row);
    for (double& value : row) value /= length;
  }
  return rows;
}

struct Derivatives {
  double value, first, second;
};

/// sum_i phi(a_i'x - b_i), where |phi'''| <= third.
inline Convex ridge_sum(std::string name, const Rows& a, const Values& b, double third,
                        Derivatives (*phi)(double)) {
  const std::size_t n = a[0].size();
  Values gram(n * n);
  double longest = 0;
  for (const Values& row : a) {
    add_outer(1, row, gram);
    longest = std::max(longest, norm(row));
  }
  double eigenvalue = 0;  // Gershgorin's bound on the largest of A'A.
  for (std::size_t i = 0; i < n; ++i) {
    double sum = 0;
    for (std::size_t j = 0; j < n; ++j) sum += std::abs(gram[i * n + j]);
    eigenvalue = std::max(eigenvalue, sum);
  }
  return {std::move(name), n, third * longest * eigenvalue / 2, [=](In x, Out g, Out h) {
            double value = 0;
            for (std::size_t i = 0; i < a.size(); ++i) {
              const Derivatives term = phi(inner(a[i], x) - b[i]);
              value += term.value;
              for (std::size_t j = 0; j < n; ++j) g[j] += term.first * a[i][j];
              add_outer(term.second, a[i], h);
            }
            return value;
          }};
}

/// sqrt(1 + |x|^2). Newton's method diverges on it from any |x| > 1.
inline Convex soft_norm(std::size_t n) {
  return {"soft norm", n, 0.6, [n](In x, Out g, Out h) {
            const double r = std::sqrt(1 + inner(x, x));
            for (std::size_t j = 0; j < n; ++j) g[j] = x[j] / r;
            for (std::size_t j = 0; j < h.size(); j += n + 1) h[j] = 1 / r;
            add_outer(-1 / r, g, h);
            return r;
          }};
}

/// log sum_i exp(a_i'x - b_i), with rows in opposite pairs so that there is a minimum.
inline Convex log_sum_exp(std::size_t n) {
  Rows a = unit_rows(2 * n, n, 100);
  for (std::size_t i = 0; i < 2 * n; ++i) a.push_back(minus(Values(n), a[i]));
  return {"log-sum-exp", n, 1, [a, b = random_values(a.size(), 1, 1)](In x, Out g, Out h) {
            Values z(a.size());
            for (std::size_t i = 0; i < a.size(); ++i) z[i] = inner(a[i], x) - b[i];
            const double top = std::ranges::max(z);
            double sum = 0;
            for (double& value : z) sum += value = std::exp(value - top);
            for (std::size_t i = 0; i < a.size(); ++i) {
              for (std::size_t j = 0; j < x.size(); ++j) g[j] += z[i] / sum * a[i][j];
              add_outer(z[i] / sum, a[i], h);
            }
            add_outer(-1, g, h);
            return top + std::log(sum);
          }};
}

/// sum_i max(0, a_i'x - 1)^3, which is zero on a polytope.
inline Convex polytope(std::size_t n) {
  return ridge_sum("polytope", unit_rows(4 * n, n, 200), Values(4 * n, 1.0), 6, [](double z) {
    z = std::max(z, 0.0);
    return Derivatives{z * z * z, 3 * z * z, 6 * z};
  });
}

/// sum_i |x_i - x_(i+1)|^3, whose Hessian is always singular, and zero at a minimum.
inline Convex chain(std::size_t n) {
  Rows a(n - 1, Values(n));
  for (std::size_t i = 0; i + 1 < n; ++i) a[i][i + 1] = -(a[i][i] = 1);
  return ridge_sum("chain", a, Values(n - 1), 6, [](double z) {
    return Derivatives{std::abs(z) * z * z, 3 * z * std::abs(z), 6 * std::abs(z)};
  });
}

/// sum_i log(1 + exp(z_i)) - z_i / 4 for z = Ax - b. With fewer rows than variables its Hessian is
/// singular, and the error bound (A7) still holds.
inline Convex logistic(std::size_t rows, std::size_t n) {
  return ridge_sum(rows < n ? "singular logistic" : "logistic", unit_rows(rows, n, 300),
                   random_values(rows, 1, 2), 0.1, [](double z) {
                     const double p = 1 / (1 + std::exp(-z));
                     const double softplus = std::max(z, 0.0) + std::log1p(std::exp(-std::abs(z)));
                     return Derivatives{softplus - z / 4, p - 0.25, p * (1 - p)};
                   });
}

inline std::vector<Convex> convex_functions(std::size_t n) {
  return {soft_norm(n), log_sum_exp(n), polytope(n), chain(n), logistic(4 * n, n)};
}

/// Theorem 1 (b) at step k, for iterates within `distance` of a minimum and theta = 1 / 5.
inline double theorem_bound(const MinimizeOptions& options, double distance, double first_gradient,
                            int k) {
  const double p = options.p;
  const double q = options.step_l1;
  const double theta = 0.2;
  const double a = std::pow(1 + q, (3 - p) / (p - 1));
  const double gamma = 1 + 2 * q + std::pow(1 + q, 2 / (p - 1));
  const double tau = std::pow((theta - q) / (1 + a), p / (p - 1)) * (3 - a) /
                     (3 * std::sqrt(*options.c1) * std::pow(distance, 1.5));
  double nu = 0;
  for (int i = 1; i < 1000; ++i) nu = std::max(nu, i * i * std::pow(gamma * theta, i / 2.0));
  return std::max(36 / std::pow(tau * (k + 4), 2), nu * distance * first_gradient / k / k);
}

/// A solve with all its iterates.
struct Run {
  Minimum minimum;
  std::vector<Values> x;
  std::vector<Iteration> iterations;
};

inline Run run(const Objective& objective, In x0, MinimizeOptions options) {
  Run result;
  options.callback = [&](Iteration iteration) {
    result.x.emplace_back(iteration.x.begin(), iteration.x.end());
    iteration.x = {};
    result.iterations.push_back(iteration);
    return true;
  };
  result.minimum = minimize(objective, x0, options);
  return result;
}

}  // namespace grnm::testing
