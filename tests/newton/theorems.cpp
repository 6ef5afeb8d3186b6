// The paper's statements, checked on the iterates of the exact mode.
#include <doctest/doctest.h>

#include "support/convex_functions.hpp"

namespace grnm::testing {
namespace {

// Lemma 1: g + (H + mu |d|^(p - 2)) d + rho eta = 0 for a subgradient eta of |d|_1.
double optimality_error(const Convex& f, In x, In d, double shift, double rho) {
  const Values g = f.gradient(x);
  const Values h = f.hessian(x);
  double error = 0;
  for (std::size_t j = 0; j < f.size; ++j) {
    const double smooth = g[j] + inner(In(h).subspan(j * f.size, f.size), d) + shift * d[j];
    error = std::max(
        error, d[j] == 0 ? std::abs(smooth) - rho : std::abs(smooth + std::copysign(rho, d[j])));
  }
  return error;
}

void check_step(const Convex& f, const MinimizeOptions& options, In x, In next,
                const Iteration& record) {
  const double p = options.p;
  const double q = options.step_l1;
  const double root_n = std::sqrt(f.size);
  const double g = norm(f.gradient(x));
  const double mu = std::pow(*options.c1, (p - 1) / 2) * std::pow(g, (3 - p) / 2);
  const double rho = std::min(q * g / root_n, options.c2 * std::pow(g, (p + 1) / 2));
  REQUIRE(std::abs(record.mu - mu) <= 1e-12 * mu);
  REQUIRE(std::abs(record.rho - rho) <= 1e-12 * rho);

  const Values d = minus(next, x);
  const double length = norm(d);
  const double shift = mu * std::pow(length, p - 2);
  const double lost = 1e-15 * (1 + norm(x)) * (1 + shift + norm(f.hessian(x)));  // In next - x.
  REQUIRE(optimality_error(f, x, d, shift, rho) <= 1e-12 * g + lost);

  const double a = std::pow(1 + q, (3 - p) / (p - 1));
  const double g_next = norm(f.gradient(next));
  REQUIRE(f.value(next) - f.value(x) <=
          -(3 - a) / 3 * mu * std::pow(length, p) + 1e-14 * f.value(x));
  REQUIRE(g_next <= (1 + a) * mu * std::pow(length, p - 1) + root_n * rho + lost);
  REQUIRE(g_next <= (1 + 2 * q + std::pow(1 + q, 2 / (p - 1))) * g);
}

void check_run(const Convex& f, MinimizeOptions options, In x0) {
  options.c1 = f.lipschitz;
  options.tol = 1e-6;
  const Minimum best = minimize(f.dense(), x0, {.tol = 1e-11});
  const Run steps = run(f.dense(), x0, options);
  REQUIRE(steps.minimum.summary.status == Status::converged);
  double distance = 0;  // The proof needs D only to bound this, so the least such D is used.
  for (const Values& x : steps.x) distance = std::max(distance, norm(minus(x, best.x)));
  for (int k = 1; k < std::ssize(steps.x); ++k) {
    CAPTURE(k);
    check_step(f, options, steps.x[k - 1], steps.x[k], steps.iterations[k]);
    REQUIRE(f.value(steps.x[k]) - best.summary.objective <=
            theorem_bound(options, distance, norm(f.gradient(x0)), k));
  }
}

TEST_CASE("every exact step meets Lemmas 1 and 2, and the run meets Theorem 1") {
  for (const Convex& f : convex_functions(6)) {
    for (const double p : {1.2, 1.5, 2.0, 2.5, 3.0}) {
      for (const double q : {0.0, preset::example2(p).step_l1, p < 1.5 ? 0.05 : 0.15}) {
        for (const double far : {3.0, 40.0}) {
          INFO(f.name, " p=", p, " q=", q, " far=", far);
          check_run(f, {.p = p, .step_l1 = q}, random_values(f.size, far, 7));
        }
      }
    }
  }
}

TEST_CASE("the local order is (p + 1) / 2, on a singular Hessian too") {
  for (const Convex& f : {logistic(24, 6), logistic(3, 6)}) {
    for (const double p : {1.5, 2.0, 3.0}) {
      for (MinimizeOptions options : {preset::example1(p), preset::example2(p)}) {
        options.c1 = f.lipschitz;
        options.tol = 1e-14;
        Values g;
        for (const Values& x : run(f.dense(), random_values(6, 1, 3), options).x) {
          if (norm(f.gradient(x)) > 1e-14) g.push_back(std::log(norm(f.gradient(x))));
        }
        REQUIRE(g.size() >= 3);
        const auto last = g.rbegin();
        INFO(f.name, " p=", p, " q=", options.step_l1);
        CHECK((last[0] - last[1]) / (last[1] - last[2]) >= (p + 1) / 2 - 0.05);
      }
    }
  }
}

TEST_CASE("acceleration never raises f, and shortens the cubic method's long runs") {
  for (const Convex& f : {log_sum_exp(10), chain(10)}) {
    const Values x0 = random_values(f.size, 100, 7);
    const Run plain = run(f.dense(), x0, {.p = 3, .c1 = 2 * f.lipschitz});
    const Run fast = run(f.dense(), x0, {.p = 3, .c1 = 2 * f.lipschitz, .accelerated = true});
    CHECK(norm(f.gradient(fast.minimum.x)) <= 1e-8);
    CHECK(2 * fast.x.size() < plain.x.size());
    for (std::size_t k = 1; k < fast.x.size(); ++k) {
      REQUIRE(f.value(fast.x[k]) <= f.value(fast.x[k - 1]) * (1 + 1e-14));
    }
  }
}

TEST_CASE("the line search saves a c1 that is too small") {
  const Objective f = soft_norm(2).dense();
  const Values x0 = {30, 40};
  CHECK(minimize(f, x0, {.c1 = 1e-8, .max_iter = 1}).summary.objective > 1000);
  const Minimum found = minimize(f, x0, {.c1 = 1e-8, .line_search = true});
  CHECK(norm(found.x) <= 1e-8);
}

TEST_CASE("the presets are the paper's") {
  CHECK(preset::classical().p == 2);
  CHECK(preset::cubic().p == 3);
  CHECK(preset::example1(1.5).step_l1 == 0);
  CHECK(preset::elastic_net().step_l1 == doctest::Approx(0.1));
  CHECK(preset::example2(1.5).step_l1 == doctest::Approx((std::cbrt(2) - 1) / 10));
  CHECK(preset::example2(3).step_l1 == doctest::Approx(0.05));
}

}  // namespace
}  // namespace grnm::testing
