#include <fmt/format.h>

#include <grnm/minimize.hpp>

#include "regression/checks.hpp"
#include "support/convex_program.hpp"
#include "support/crossed_cases.hpp"

namespace grnm::testing {
namespace {

/// A sum of positive convex functions, each of a combination of two variables. It has a minimum.
class Ridges {
 public:
  Ridges(Random& random, const std::vector<double>& units, double scale)
      : size_(static_cast<int>(units.size())), scale_(scale) {
    const int terms = 1 + random.below(3 * size_);
    for (int k = 0; k < terms; ++k) {
      const int i = random.below(size_);
      const int j = (i + 1 + random.below(size_ - 1)) % size_;
      terms_.push_back(
          {{{i, random.normal() / units[i]}, {j, random.normal() / units[j]}}, random.normal()});
    }
  }

  Real operator()(const Reals& x, Reals* gradient, Reals* hessian) const {
    Real sum = 0;
    for (std::size_t k = 0; k < terms_.size(); ++k) {
      const auto [value, slope, curvature] = profile(k, terms_[k].at(x));
      sum += value;
      for (const auto& [i, a] : terms_[k].entries) {
        if (gradient == nullptr) break;
        (*gradient)[i] += slope * a;
        for (const auto& [j, b] : terms_[k].entries) (*hessian)[i * size_ + j] += curvature * a * b;
      }
    }
    return sum;
  }

  /// The forms are those of Objective::hessian, and then a sum of terms.
  [[nodiscard]] Minimum minimise(int form, std::span<const double> start,
                                 const MinimizeOptions& options) const {
    if (form == 3) return minimize(SumOfTerms{as_terms()}, start, options);
    Objective objective{[this](auto x, auto gradient) { return evaluate(x, gradient, {}); }};
    const auto fill = [this](auto x, auto hessian) { evaluate(x, {}, hessian); };
    if (form == 0) objective.hessian = DenseHessian{fill};
    if (form == 1) objective.hessian = as_sparse();
    if (form == 2) {
      objective.hessian = HessianProduct{[&](auto x, auto v, auto product) {
        std::vector<double> hessian(v.size() * v.size());
        fill(x, std::span(hessian));
        for (int k = 0; k < size_ * size_; ++k) product[k / size_] += hessian[k] * v[k % size_];
      }};
    }
    return minimize(objective, start, options);
  }

 private:
  // A parabola, a hyperbola or a catenary, with its two derivatives.
  [[nodiscard]] std::array<Real, 3> profile(std::size_t term, Real t) const {
    const Real s = scale_;
    if (term % 3 == 0) return {s * (1 + t * t / 2), s * t, s};
    const Real root = std::sqrt(1 + t * t);
    if (term % 3 == 1) return {s * root, s * t / root, s / (root * root * root)};
    return {s * std::cosh(t / 2), s * std::sinh(t / 2) / 2, s * std::cosh(t / 2) / 4};
  }

  double evaluate(std::span<const double> x, std::span<double> gradient,
                  std::span<double> hessian) const {
    Reals slopes(x.size());
    Reals curvatures(x.size() * x.size());
    const Real value = (*this)({x.begin(), x.end()}, &slopes, &curvatures);
    std::copy_n(slopes.begin(), gradient.size(), gradient.begin());
    std::copy_n(curvatures.begin(), hessian.size(), hessian.begin());
    return static_cast<double>(value);
  }

  [[nodiscard]] SparseHessian as_sparse() const {
    SparseHessian sparse;
    for (const Affine& term : terms_) {
      const auto [j, i] = std::minmax(term.entries[0].first, term.entries[1].first);
      sparse.rows.insert(sparse.rows.end(), {i, i, j});
      sparse.columns.insert(sparse.columns.end(), {i, j, j});
    }
    sparse.values = [this](auto x, auto entries) {
      for (std::size_t k = 0; k < terms_.size(); ++k) {
        const Real curvature = profile(k, terms_[k].at({x.begin(), x.end()}))[2];
        const auto [low, high] = std::minmax(terms_[k].entries[0], terms_[k].entries[1]);
        entries[3 * k] = static_cast<double>(curvature * high.second * high.second);
        entries[3 * k + 1] = static_cast<double>(curvature * high.second * low.second);
        entries[3 * k + 2] = static_cast<double>(curvature * low.second * low.second);
      }
    };
    return sparse;
  }

  [[nodiscard]] Terms as_terms() const {
    Terms terms{.arity = 2};
    for (const Affine& term : terms_) {
      for (const auto& entry : term.entries) terms.variables.push_back(entry.first);
    }
    terms.evaluate = [this](std::int64_t k, auto x, auto gradient, auto hessian) {
      const std::array a = {terms_[k].entries[0].second, terms_[k].entries[1].second};
      const auto [value, slope, curvature] =
          profile(k, a[0] * x[0] + a[1] * x[1] + terms_[k].constant);
      for (int i = 0; i < 2; ++i) gradient[i] = static_cast<double>(slope * a[i]);
      for (int i = 0; i < std::ssize(hessian); ++i) {
        hessian[i] = static_cast<double>(curvature * a[i / 2] * a[i % 2]);
      }
      return static_cast<double>(value);
    };
    return terms;
  }

  int size_;
  double scale_;
  std::vector<Affine> terms_;
};

MinimizeOptions random_options(Random& random, const std::vector<double>& units, double scale,
                               bool feasible) {
  using enum LinearSolver;
  MinimizeOptions options;
  if (random.chance(0.4)) random_bounds(random, units, options.lower, options.upper);
  const double l1 = random.chance(0.3) ? scale * random.power_of_ten(-2, 0) : 0;
  std::vector<double> inside;
  for (std::size_t j = 0; j < units.size(); ++j) {
    if (l1 > 0) options.l1.push_back(l1 / units[j]);
    inside.push_back(std::clamp(0.3 * random.normal() * units[j],
                                value_at(options.lower, j, -unbounded),
                                value_at(options.upper, j, unbounded)));
  }
  if (random.chance(0.3)) {
    options.differences = random_differences(random, static_cast<int>(units.size()));
    options.difference_l1 = scale * random.power_of_ten(-2, 0) / units[0];
  }
  if (!feasible || options.difference_l1 == 0 || random.chance(0.5)) {
    options.constraints = random_constraints(random, inside, units, feasible);
  }
  options.linear_solver = random.pick({automatic, automatic, dense, cholmod, supernodal, cg});
  return options;
}

ConvexProgram program_of(const Ridges& f, const MinimizeOptions& options,
                         const std::vector<double>& units) {
  ConvexProgram program{.smooth = f, .units = {units.begin(), units.end()}};
  for (int j = 0; j < std::ssize(units); ++j) {
    program.lower.push_back(value_at(options.lower, j, -unbounded));
    program.upper.push_back(value_at(options.upper, j, unbounded));
    if (!options.l1.empty()) program.norms.push_back({{{{j, options.l1[j]}}}});
  }
  program.add_constraints(options.constraints);
  program.add_differences(options.differences, options.difference_l1);
  return program;
}

TEST_CASE("a constrained minimum is one in every form of the function, and in any unit") {
  const int count = case_count(300);
  int solved = 0;
  int matched = 0;
  std::string doubts;
  for (int seed = 0; seed < count; ++seed) {
    Random random(seed);
    const double scale = random.chance(0.4) ? random.power_of_ten(-10, 10) : 1;
    const double length = random.chance(0.4) ? random.power_of_ten(-6, 10) : 1;
    const double spread = random.pick({0, 0, 2});
    std::vector<double> units(4 + random.below(8));
    for (double& unit : units) unit = length * random.power_of_ten(-spread, spread);
    const bool feasible = random.chance(0.9);
    const Ridges f(random, units, scale);
    const MinimizeOptions options = random_options(random, units, scale, feasible);
    const std::string description =
        fmt::format("seed {}: form {}, {}, scale {:.0e}, length {:.0e}, spread {}", seed, seed % 4,
                    name(options.linear_solver), scale, length, spread);
    INFO(description);
    const auto [found, summary] = f.minimise(seed % 4, std::vector<double>(units.size()), options);
    const ConvexProgram program = program_of(f, options, units);
    if (summary.status == Status::stalled || summary.status == Status::iteration_limit) {
      doubts += fmt::format("\n{}: {}", name(summary.status), description);
      continue;
    }
    ++solved;
    CHECK(name(summary.status) == (feasible ? "converged" : "infeasible"));
    if (summary.status != Status::converged) {
      CHECK(is_farkas_certificate(summary.multipliers, options.constraints, program.lower,
                                  program.upper));
      ++matched;
      continue;
    }
    Reals x(found.begin(), found.end());
    for (std::size_t j = 0; j < x.size(); ++j) {
      CHECK(x[j] == std::clamp(x[j], program.lower[j], program.upper[j]));
    }
    CHECK(program.violation(x) <= 1e-9);
    const Real value = program.value(x);
    CHECK(relative(summary.objective, static_cast<double>(value)) < 1e-11);
    const Real excess = 1 - program.minimise(x, value) / value;
    CHECK(excess < 1e-9);
    matched += excess > -1e-9 ? 1 : 0;
  }
  INFO(doubts);
  CHECK(solved >= 0.98 * count);
  CHECK(matched >= 0.97 * solved);
}

}  // namespace
}  // namespace grnm::testing
