// One exact step on a quadratic, against brute force over the faces of its step problem.
#include <doctest/doctest.h>

#include <chrono>
#include <thread>

#include "support/convex_functions.hpp"

namespace grnm::testing {
namespace {

constexpr std::size_t n = 4;

// Of a positive definite matrix, by Gauss-Jordan elimination.
Values solve(Values matrix, Values rhs) {
  for (std::size_t k = 0; k < n; ++k) {
    for (std::size_t i = 0; i < n; ++i) {
      const double factor = i == k ? 0 : matrix[i * n + k] / matrix[k * n + k];
      for (std::size_t j = 0; j < n; ++j) matrix[i * n + j] -= factor * matrix[k * n + j];
      rhs[i] -= factor * rhs[k];
    }
  }
  for (std::size_t k = 0; k < n; ++k) rhs[k] /= matrix[k * n + k];
  return rhs;
}

struct Subproblem {
  Values g, h, x;
  MinimizeOptions options;
  double rho;

  [[nodiscard]] double value(In d) const {
    double sum = 0;
    for (std::size_t j = 0; j < n; ++j) {
      sum += d[j] * (g[j] + inner(In(h).subspan(j * n, n), d) / 2) + rho * std::abs(d[j]) +
             options.l1[j] * std::abs(x[j] + d[j]);
    }
    return sum;
  }

  // Each variable is on one of its four kinks and walls, or in one of the three gaps between.
  [[nodiscard]] Values minimum_on(int face) const {
    Values matrix = h;
    Values rhs(n);
    for (std::size_t j = 0; j < n; ++j, face /= 7) {
      Values stops = {options.lower[j] - x[j], options.upper[j] - x[j], 0, -x[j]};
      std::ranges::sort(stops);
      const int state = face % 7;
      const double d = (stops[state / 2] + stops[(state + 1) / 2]) / 2;
      rhs[j] = -g[j] - std::copysign(rho, d) - std::copysign(options.l1[j], x[j] + d);
      if (state % 2 == 1) continue;
      for (std::size_t i = 0; i < n; ++i) matrix[j * n + i] = i == j ? 1 : 0;
      rhs[j] = d;
    }
    Values d = solve(matrix, rhs);
    for (std::size_t j = 0; j < n; ++j) {
      d[j] = std::clamp(d[j], options.lower[j] - x[j], options.upper[j] - x[j]);
    }
    return d;
  }

  [[nodiscard]] double least_value() const {
    double least = INFINITY;
    for (int face = 0; face < 7 * 7 * 7 * 7; ++face)
      least = std::min(least, value(minimum_on(face)));
    return least;
  }
};

Convex quadratic(std::size_t rank, unsigned seed) {
  return ridge_sum("", unit_rows(rank, n, seed), random_values(rank, 3, seed), 0, [](double z) {
    return Derivatives{z * z / 2, z, 1};
  });
}

TEST_CASE("each linear solver finds the best of all sign patterns") {
  for (unsigned seed = 0; seed < 40; ++seed) {
    const Convex f = quadratic(1 + seed % 6, 10 * seed);
    MinimizeOptions options{.p = 1.5 + 0.5 * (seed % 4), .step_l1 = seed % 3 == 0 ? 0 : 0.15};
    options.c1 = seed % 5 < 2 ? 1e-6 : 0.1;
    options.l1 = {0, 0.05, 0.2, 0.5};
    options.lower = {-1, -9, -1.5, -1};
    options.upper = {1, 9, 1, 2};
    options.max_iter = 1;
    const Values x = random_values(n, 1, seed);
    Objective products = f.dense();
    products.hessian = HessianProduct{[h = f.hessian(x)](In, In v, Out out) {
      for (std::size_t j = 0; j < n; ++j) out[j] = inner(In(h).subspan(j * n, n), v);
    }};
    for (const auto solver :
         {LinearSolver::dense, LinearSolver::cholmod, LinearSolver::supernodal, LinearSolver::cg}) {
      for (const Objective& objective : {f.dense(), products}) {
        INFO("seed ", seed, ", ", name(solver), ", form ", objective.hessian.index());
        options.linear_solver = solver;
        const Run step = run(objective, x, options);
        const Values d = minus(step.x.at(1), x);
        Subproblem problem{f.gradient(x), f.hessian(x), x, options, step.iterations[1].rho};
        const double shift = step.iterations[1].mu * std::pow(norm(d), options.p - 2);
        for (std::size_t j = 0; j < n; ++j) problem.h[j * n + j] += shift;
        CHECK(std::abs(problem.value(d) - problem.least_value()) <= 1e-13);
      }
    }
  }
}

TEST_CASE("the pure-L1 step converges, or reports that it is unbounded") {
  const MinimizeOptions pure{.step_l1 = 0.1, .c1 = 0};
  const Convex full = quadratic(8, 1);
  const Run steps = run(full.dense(), Values(n), pure);
  CHECK(norm(full.gradient(steps.minimum.x)) <= 1e-8);
  CHECK(steps.iterations.at(1).mu == 0);

  const Convex flat{"", 2, 0, [](In x, Out g, Out h) {  // Linear in x[1] beyond 1.
                      g[0] = x[0];
                      g[1] = std::clamp(x[1], -1.0, 1.0);
                      if (!h.empty()) h[0] = 1, h[3] = std::abs(x[1]) < 1 ? 1 : 0;
                      return x[0] * x[0] / 2 + g[1] * (x[1] - g[1] / 2);
                    }};
  const Minimum unbounded = minimize(flat.dense(), Values{1, 5}, pure);
  CHECK(unbounded.summary.status == Status::no_minimum);
  CHECK(unbounded.summary.message.find("unbounded") != std::string::npos);
  CHECK(unbounded.x == Values{1, 5});

  MinimizeOptions walled = pure;
  walled.lower = {-0.5};
  CHECK(minimize(flat.dense(), Values{1, 5}, walled).summary.status == Status::converged);
}

TEST_CASE("an exact step that a limit may have cut short is not taken") {
  const Convex f = logistic(8, n);
  bool late = false;
  Objective objective = f.dense();
  objective.hessian = DenseHessian{[&](In x, Out h) {
    std::ranges::copy(f.hessian(x), h.begin());
    late = true;
    std::this_thread::sleep_for(std::chrono::milliseconds(20));  // Until the next poll is due.
  }};
  const Values x0 = random_values(n, 1, 1);
  const Run steps = run(objective, x0, {.p = 3, .c1 = 1, .interrupt = [&] { return late; }});
  CHECK(steps.minimum.summary.status == Status::interrupted);
  CHECK(steps.minimum.x == x0);
  CHECK(steps.x.size() == 1);
}

}  // namespace
}  // namespace grnm::testing
