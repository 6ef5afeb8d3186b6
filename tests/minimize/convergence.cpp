#include <doctest/doctest.h>

#include "minimize/scalar.hpp"

namespace grnm::testing {
namespace {

TEST_CASE("every member of the family converges from far away") {
  for (const Convex& f : convex_functions(12)) {
    for (const MinimizeOptions& options :
         {preset::classical(), preset::cubic(), preset::elastic_net(), preset::example2(1.5),
          MinimizeOptions{.accelerated = true}}) {
      for (const double far : {1.0, 30.0, 1000.0}) {
        INFO(f.name, " p=", options.p, " q=", options.step_l1, " far=", far, " ",
             options.accelerated);
        const Minimum found = minimize(f.dense(), random_values(f.size, far, 2), options);
        CHECK(found.summary.status == Status::converged);
        CHECK(norm(f.gradient(found.x)) <= 1e-8);
        CHECK(found.summary.objective == f.value(found.x));
      }
    }
  }
}

TEST_CASE("sqrt(1 + |x|^2) takes few steps from where Newton's step is cubed") {
  for (const double far : {2.0, 1e4, 1e12}) {
    const Minimum found = minimize(soft_norm(3).dense(), Values{far, -far, 1});
    CHECK(norm(found.x) <= 1e-8);
    CHECK(found.summary.iterations <= 40);
  }
}

TEST_CASE("log-sum-exp converges from where it is all but piecewise linear") {
  const Convex f = log_sum_exp(12);
  const Minimum found = minimize(f.dense(), random_values(12, 1e6, 1), {.max_iter = 300});
  CHECK(norm(f.gradient(found.x)) <= 1e-8);
}

TEST_CASE("the variables' units hardly matter") {
  const Convex f = logistic(24, 6);
  const Values unit = {1e-8, 1e-4, 1, 1, 1e3, 1e5};
  Convex scaled = f;
  scaled.evaluate = [&](In x, Out g, Out h) {
    Values y(6);
    for (int j = 0; j < 6; ++j) y[j] = x[j] * unit[j];
    const double value = f.evaluate(y, g, h);
    for (int j = 0; j < 6; ++j) g[j] *= unit[j];
    for (std::size_t k = 0; k < h.size(); ++k) h[k] *= unit[k / 6] * unit[k % 6];
    return value;
  };
  const Summary plain = minimize(f.dense(), Values(6)).summary;
  const Summary other = minimize(scaled.dense(), Values(6)).summary;
  CHECK(other.objective == doctest::Approx(plain.objective).epsilon(1e-12));
  CHECK(other.iterations <= plain.iterations + 5);
}

TEST_CASE("values that drown in rounding do not stop it") {
  const Convex f = logistic(24, 6);
  const double least = minimize(f.dense(), Values(6)).summary.objective;
  const std::vector<std::function<double(double)>> spoilers = {
      [=](double v) { return v - least; }, [](double v) { return v + 1e15; },
      [](double v) { return (v + 1e12) - 1e12; }, [](double v) { return static_cast<float>(v); }};
  for (const auto& spoil : spoilers) {
    Convex noisy = f;
    noisy.evaluate = [&](In x, Out g, Out h) { return spoil(f.evaluate(x, g, h)); };
    for (const bool accelerated : {false, true}) {
      const Minimum found = minimize(noisy.dense(), random_values(6, 3, 1),
                                     {.accelerated = accelerated, .tol = 1e-12});
      INFO("spoiler ", &spoil - spoilers.data(), " ", accelerated);
      CHECK(found.summary.status == Status::converged);
      CHECK(found.summary.iterations <= 25);
    }
  }
}

TEST_CASE("a tolerance below rounding ends promptly, with no false alarm") {
  for (const Convex& f : {log_sum_exp(8), logistic(3, 8), logistic(30, 8)}) {
    for (const auto solver : {LinearSolver::dense, LinearSolver::cholmod, LinearSolver::cg}) {
      const Minimum found =
          minimize(f.dense(), random_values(8, 5, 1), {.tol = 0, .linear_solver = solver});
      CHECK((found.summary.status == Status::stalled || found.summary.gradient_norm == 0));
      CHECK(found.summary.gradient_norm <= 1e-14);
      CHECK(found.summary.iterations <= 50);
      CHECK(minimize(f.dense(), found.x).summary.status == Status::converged);
    }
  }
}

TEST_CASE("a step that leaves the domain is shortened") {
  for (const double outside : {INFINITY, NAN}) {
    const Objective f = separable({[=](double x) {
      return Derivatives{x > 0 ? x - std::log(x) : outside, 1 - 1 / x, 1 / x / x};
    }});
    for (const MinimizeOptions& options :
         {MinimizeOptions{}, {.c1 = 1e-3}, MinimizeOptions{.accelerated = true}}) {
      CHECK(minimize(f, Values{50}, options).x[0] == doctest::Approx(1).epsilon(1e-7));
    }
    CHECK(minimize(f, Values{1e-9}).x[0] == doctest::Approx(1).epsilon(1e-7));
  }
}

TEST_CASE("an L1 term and bounds give the clipped soft threshold, exactly on its kinks") {
  for (MinimizeOptions options : {MinimizeOptions{}, preset::elastic_net(), {.p = 3, .c1 = 0.1}}) {
    options.l1 = {1, 3, 0, 0};
    options.lower = {-5, -5, 2, -INFINITY};
    options.upper = {5, 5, 5, 0.25};
    const Objective f = separable({parabola, parabola, parabola, parabola});
    const Minimum found = minimize(f, Values{9, -3, -7, -4}, options);  // Partly out of bounds.
    CHECK(found.summary.status == Status::converged);
    CHECK(found.x[0] == doctest::Approx(0.5).epsilon(1e-8));
    CHECK(Values(found.x.begin() + 1, found.x.end()) == Values{0, 2, 0.25});
  }
}

TEST_CASE("a linear function has its minimum on a bound or a kink") {
  const Objective f = separable({[](double x) { return Derivatives{x, 1, 0}; }});
  CHECK(minimize(f, Values{3}, {.lower = {-1e6}}).x[0] == -1e6);
  CHECK(minimize(f, Values{-300}, {.l1 = {2}}).x[0] == 0);
}

}  // namespace
}  // namespace grnm::testing
