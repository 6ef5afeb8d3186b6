#include "support/convex_program.hpp"

#include <algorithm>
#include <cmath>

#include "support/sample.hpp"

namespace grnm::testing {
namespace {

Affine row_of(const SparseRows& matrix, std::int64_t row, int outputs, int output) {
  Affine result;
  for (auto k = matrix.offsets[row]; k < matrix.offsets[row + 1]; ++k) {
    result.entries.emplace_back(matrix.indices[k] * outputs + output, matrix.values[k]);
  }
  return result;
}

/// The program with each norm smoothed by its barrier, and each constraint replaced by its barrier
/// and an augmented Lagrangian. That is finite everywhere, so no interior point is needed.
class Barrier {
 public:
  Barrier(const ConvexProgram& program, const Reals& start, Real scale)
      : program_(program), size_(start.size()), start_(start) {
    for (std::size_t v = 0; v < size_; ++v) {
      reach_.push_back(std::abs(start[v]) + program.units[v]);
      if (program.lower[v] < program.upper[v]) free_.push_back(v);
    }
    const auto add = [&](const Affine& row, bool equality, bool bound) {
      const Real size = Affine{row.entries}.terms(reach_) / scale;
      if (size > 0) rows_.push_back({row, equality, bound, 1e-2L * size * size});
    };
    for (const Affine& row : program.zero) add(row, true, false);
    for (const Affine& row : program.at_most_zero) add(row, false, false);
    for (const int v : free_) {
      if (program.lower[v] > -unbounded) add({{{v, -1}}, program.lower[v]}, false, true);
      if (program.upper[v] < unbounded) add({{{v, 1}}, -program.upper[v]}, false, true);
    }
  }

  [[nodiscard]] Real terms() const { return 1 + program_.norms.size() + rows_.size(); }

  // The first step has the curvature of the last mu, and so follows the tangent of the path.
  void centre(Reals& x, Real mu) {
    for (int steps = 0; steps < 40; ++steps) {
      const bool tangent = steps == 0 && !hessian_.empty();
      const Reals kept = tangent ? hessian_ : Reals();
      const Real value = evaluate(x, mu, true);
      const Reals step = newton_step(tangent ? kept : hessian_);
      Real fall = 0;
      for (std::size_t v = 0; v < size_; ++v) fall -= gradient_[v] * step[v];
      if (!tangent && !(fall > 1e-3L * mu)) break;
      if (!search(x, step, mu, value, fall) && !tangent) break;
    }
    for (Row& row : rows_) row.multiplier = multiplier(row, row.t.at(x), mu);
  }

  [[nodiscard]] Real price_of_violations(const Reals& x) const {
    Real price = 0;
    for (const Row& row : rows_) {
      const Real t = row.t.at(x);
      if (!row.bound && (row.equality || t > 0)) price += std::abs(row.multiplier * t);
    }
    return price;
  }

 private:
  struct Row {
    Affine t;
    bool equality;
    bool bound;
    Real softness;  ///< A unit of change in the multiplier lets the row yield by mu times this.
    Real multiplier = 0;
  };

  // It maximises y t + mu log y - mu softness (y - the last multiplier)^2 / 2.
  static Real multiplier(const Row& row, Real t, Real mu) {
    const Real delta = mu * row.softness;
    const Real s = t + delta * row.multiplier;
    if (row.equality) return s / delta;
    const Real root = std::sqrt(s * s + 4 * delta * mu);
    return s > 0 ? (s + root) / (2 * delta) : 2 * mu / (root - s);
  }

  void add_derivatives(const Affine& t, Real slope, Real curvature) {
    for (const auto& [v, a] : t.entries) {
      gradient_[v] += slope * a;
      for (const auto& [u, b] : t.entries) hessian_[v * size_ + u] += curvature * a * b;
    }
  }

  // The least of u - mu log(u^2 - |t|^2) over u, but for a constant.
  Real add_norm(const std::vector<Affine>& parts, const Reals& x, Real mu, bool derivatives) {
    Real squares = mu * mu;
    for (const Affine& part : parts) {
      const Real t = part.at(x);
      squares += t * t;
    }
    const Real root = std::sqrt(squares);
    const Real u = mu + root;
    if (derivatives && parts.size() == 1) {
      add_derivatives(parts[0], parts[0].at(x) / u, mu / (u * root));
    } else if (derivatives) {
      Affine radial;
      for (const Affine& part : parts) {
        add_derivatives(part, part.at(x) / u, 1 / u);
        for (const auto& entry : part.times(part.at(x)).entries) radial.entries.push_back(entry);
      }
      add_derivatives(radial, 0, -1 / (u * u * root));
    }
    return u - mu * std::log(u / mu);
  }

  Real evaluate(const Reals& x, Real mu, bool derivatives) {
    if (derivatives) {
      gradient_.assign(size_, 0);
      hessian_.assign(size_ * size_, 0);
      for (const auto& [v, a] : program_.linear.entries) gradient_[v] += a;
    }
    Real value = program_.linear.at(x);
    if (program_.smooth) {
      value +=
          program_.smooth(x, derivatives ? &gradient_ : nullptr, derivatives ? &hessian_ : nullptr);
    }
    for (const auto& parts : program_.norms) value += add_norm(parts, x, mu, derivatives);
    for (const Row& row : rows_) {
      const Real t = row.t.at(x);
      const Real y = multiplier(row, t, mu);
      value += y * t - mu * row.softness * (y - row.multiplier) * (y - row.multiplier) / 2;
      if (!row.equality) value += mu * std::log(y * std::sqrt(row.softness));
      if (derivatives) {
        add_derivatives(row.t, y, 1 / (mu * (row.softness + (row.equality ? 0 : 1 / (y * y)))));
      }
    }
    for (const int v : free_) {  // This keeps x finite where the set of optima is not.
      const Real moved = (x[v] - start_[v]) / reach_[v];
      value += mu * moved * moved / 2;
      if (derivatives) add_derivatives({{{v, 1 / reach_[v]}}}, mu * moved, mu);
    }
    return value;
  }

  [[nodiscard]] Reals newton_step(const Reals& hessian) const {
    Reals matrix;
    Reals rhs;
    for (const int v : free_) {
      for (const int u : free_) matrix.push_back(hessian[v * size_ + u]);
      rhs.push_back(-gradient_[v]);
    }
    const Reals solved = solve_symmetric(std::move(matrix), std::move(rhs));
    Reals step(size_);
    for (std::size_t k = 0; k < free_.size(); ++k) step[free_[k]] = solved[k];
    return step;
  }

  bool search(Reals& x, const Reals& step, Real mu, Real value, Real fall) {
    Reals next(size_);
    for (int halvings = 0; halvings < 60; ++halvings) {
      const Real length = std::ldexp(1.0L, -halvings);
      for (std::size_t v = 0; v < size_; ++v) next[v] = x[v] + length * step[v];
      if (!(evaluate(next, mu, false) < value - 0.1L * length * fall)) continue;
      x = std::move(next);
      return true;
    }
    return false;
  }

  const ConvexProgram& program_;
  std::size_t size_;
  Reals start_, reach_;
  std::vector<int> free_;
  std::vector<Row> rows_;
  Reals gradient_, hessian_;
};

}  // namespace

Reals solve_symmetric(Reals a, Reals b) {
  const std::size_t n = b.size();
  Reals least(n);
  for (std::size_t k = 0; k < n; ++k) least[k] = 1e-18L * a[k * n + k];
  for (std::size_t k = 0; k < n; ++k) {
    if (!(a[k * n + k] > least[k])) continue;
    for (std::size_t i = k + 1; i < n; ++i) {
      const Real factor = a[k * n + i] / a[k * n + k];
      if (factor == 0) continue;
      for (std::size_t j = i; j < n; ++j) a[i * n + j] -= factor * a[k * n + j];
      b[i] -= factor * b[k];
    }
  }
  for (std::size_t k = n; k-- > 0;) {
    for (std::size_t j = k + 1; j < n; ++j) b[k] -= a[k * n + j] * b[j];
    b[k] = a[k * n + k] > least[k] ? b[k] / a[k * n + k] : 0;
  }
  return b;
}

Real Affine::at(const Reals& x) const {
  Real sum = constant;
  for (const auto& [v, a] : entries) sum += a * x[v];
  return sum;
}

Real Affine::terms(const Reals& x) const {
  Real sum = std::abs(constant);
  for (const auto& [v, a] : entries) sum += std::abs(a * x[v]);
  return sum;
}

Affine Affine::times(Real factor) const {
  Affine result{entries, constant * factor};
  for (auto& entry : result.entries) entry.second *= factor;
  return result;
}

void ConvexProgram::add_constraints(const LinearConstraints& constraints, int outputs) {
  for (int c = 0; c < outputs; ++c) {
    for (std::int64_t k = 0; k < constraints.matrix.rows(); ++k) {
      const Affine row = row_of(constraints.matrix, k, outputs, c);
      const double low = value_at(constraints.lower, k, -unbounded);
      const double high = value_at(constraints.upper, k, unbounded);
      if (high < unbounded) (low == high ? zero : at_most_zero).push_back({row.entries, -high});
      if (low > -unbounded && low != high) at_most_zero.push_back({row.times(-1).entries, low});
    }
  }
}

std::vector<Affine> affine_rows(const SparseRows& rows, int outputs) {
  std::vector<Affine> result;
  for (int c = 0; c < outputs; ++c) {
    for (std::int64_t k = 0; k < rows.rows(); ++k) result.push_back(row_of(rows, k, outputs, c));
  }
  return result;
}

void ConvexProgram::add_differences(const SparseRows& differences, Real strength, int outputs) {
  if (strength == 0) return;
  for (const Affine& row : affine_rows(differences, outputs))
    norms.push_back({row.times(strength)});
}

Real ConvexProgram::value(const Reals& x) const {
  Real sum = linear.at(x) + (smooth ? smooth(x, nullptr, nullptr) : 0);
  for (const auto& parts : norms) {
    Real squares = 0;
    for (const Affine& part : parts) squares += part.at(x) * part.at(x);
    sum += std::sqrt(squares);
  }
  return sum;
}

// Each variable counts as at least 1e-4 of the largest, for a row whose terms all vanish.
Real ConvexProgram::violation(const Reals& x) const {
  Real largest = 0;
  for (std::size_t v = 0; v < x.size(); ++v) largest = std::max(largest, std::abs(x[v]) / units[v]);
  Reals sizes;
  for (std::size_t v = 0; v < x.size(); ++v) {
    sizes.push_back(std::abs(x[v]) + 1e-4L * largest * units[v]);
  }
  Real worst = 0;
  const auto add = [&](const Affine& row, Real excess) {
    if (excess > 0) worst = std::max(worst, excess / row.terms(sizes));
  };
  for (const Affine& row : zero) add(row, std::abs(row.at(x)));
  for (const Affine& row : at_most_zero) add(row, row.at(x));
  return worst;
}

Real ConvexProgram::minimise(Reals& x, Real scale) const {
  Barrier barrier(*this, x, scale);
  Real best = unbounded;
  Reals point = x;
  const Real first_mu = 0.1L * scale / barrier.terms();
  for (int stage = 0; stage < 9; ++stage) {
    barrier.centre(point, first_mu / std::pow(30.0L, stage));
    Reals inside = point;
    for (std::size_t v = 0; v < x.size(); ++v) inside[v] = std::clamp(point[v], lower[v], upper[v]);
    const Real bound = value(inside) + 10 * barrier.price_of_violations(inside);
    if (!(bound < best && violation(inside) <= 1e-11L)) continue;
    best = bound;
    x = std::move(inside);
  }
  return best;
}

bool is_farkas_certificate(std::span<const double> multipliers,
                           const LinearConstraints& constraints, const Reals& lower,
                           const Reals& upper, int outputs) {
  const std::int64_t rows = constraints.matrix.rows();
  if (std::ssize(multipliers) != rows * outputs) return false;
  Reals slopes(lower.size());
  Reals terms(lower.size());
  Reals columns(lower.size());  // The largest entry of each, once the rows have one of 1.
  Real margin = 0;
  for (std::int64_t k = 0; k < rows * outputs; ++k) {
    const Real y = multipliers[k];
    const Affine row = row_of(constraints.matrix, k % rows, outputs, static_cast<int>(k / rows));
    if (y > 0) margin -= y * value_at(constraints.upper, k % rows, unbounded);
    if (y < 0) margin -= y * value_at(constraints.lower, k % rows, -unbounded);
    Real largest = 0;
    for (const auto& [v, a] : row.entries) largest = std::max(largest, std::abs(a));
    for (const auto& [v, a] : row.entries) {
      slopes[v] += y * a;
      terms[v] += std::abs(y * a);
      if (a != 0) columns[v] = std::max(columns[v], std::abs(a) / largest);
    }
  }
  Real noise = 0;
  for (std::size_t v = 0; v < terms.size(); ++v) {
    if (columns[v] > 0) noise = std::max(noise, 1e-11L * terms[v] / columns[v]);
  }
  for (std::size_t v = 0; v < terms.size(); ++v) {
    const Real far = slopes[v] > 0 ? lower[v] : upper[v];
    const bool balanced = std::abs(slopes[v]) <= noise * columns[v];
    margin += slopes[v] * (balanced ? std::clamp(0.0L, lower[v], upper[v]) : far);
  }
  return margin > 0;
}

}  // namespace grnm::testing
