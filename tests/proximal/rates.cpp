#include <doctest/doctest.h>

#include "proximal/sample.hpp"

namespace proximal_test {
namespace {

constexpr int length = 200;

std::vector<grnm::Iteration> trace(const Sample& sample, grnm::FitOptions options) {
  std::vector<grnm::Iteration> iterates;
  options.callback = [&](const grnm::Iteration& iterate) {
    iterates.push_back(iterate);
    return true;
  };
  grnm::fit(sample.data(), options);
  return iterates;
}

std::vector<grnm::Iteration> on_chain(Solver solver, double l2, std::int64_t most) {
  return trace(
      chain(length),
      {.loss = Loss::squared, .l2 = l2, .intercept = false, .solver = solver, .max_iter = most});
}

// With columns at norm 1 the chain has L <= 2, which backtracking may double, and |w*|^2 < 2.
constexpr double lipschitz_distance = 4 * 2;

TEST_CASE("ISTA descends, and stays under L |w*|^2 / 2k") {
  const auto iterates = on_chain(Solver::ista, 0, 2000);
  REQUIRE(iterates.size() == 2001);
  for (int k = 1; k <= 2000; ++k) {
    CHECK(iterates[k].objective <= iterates[k - 1].objective);
    CHECK(iterates[k].objective <= lipschitz_distance / (2 * k));
  }
}

TEST_CASE("FISTA stays under 2 L |w*|^2 / (k + 1)^2, which ISTA does not") {
  const auto bound = [](int k) { return 2 * lipschitz_distance / ((k + 1.0) * (k + 1.0)); };
  const auto iterates = on_chain(Solver::fista, 0, 2000);
  REQUIRE(iterates.size() == 2001);
  for (int k = 1; k <= 2000; ++k) CHECK(iterates[k].objective <= bound(k));
  CHECK(on_chain(Solver::ista, 0, 2000).back().objective > bound(2000));
}

TEST_CASE("ISTA's iterations grow as the condition number, restarted FISTA's as its root") {
  const auto growth = [](Solver solver) {
    const auto count = [&](double l2) { return on_chain(solver, l2 / length, 1'000'000).size(); };
    return static_cast<double>(count(1e-3)) / static_cast<double>(count(1e-1));
  };
  CHECK(growth(Solver::ista) > 40);
  CHECK(growth(Solver::ista) < 200);
  CHECK(growth(Solver::fista) < 20);
}

std::vector<grnm::Iteration> to_rounding(Loss loss, Solver solver) {
  return trace(random_sample(loss, 100, 30, 1),
               {.loss = loss, .l1 = 0.01, .tol = 1e-12, .solver = solver});
}

// The iterations that take the residual from 1e-2 to 1e-5 of its start, and from there to 1e-8.
std::pair<std::int64_t, std::int64_t> stages(const std::vector<grnm::Iteration>& iterates) {
  const auto reach = [&](double fall) {
    const auto found = std::ranges::find_if(iterates, [&](const grnm::Iteration& iterate) {
      return iterate.gradient_norm <= fall * iterates[0].gradient_norm;
    });
    REQUIRE(found != iterates.end());
    return found->iteration;
  };
  return {reach(1e-5) - reach(1e-2), reach(1e-8) - reach(1e-5)};
}

TEST_CASE("coordinate descent is linear, and never climbs") {
  const auto iterates = to_rounding(Loss::logistic, Solver::cd);
  const auto [early, late] = stages(iterates);
  CHECK(early <= 4);
  CHECK(late <= 4);
  for (std::size_t k = 1; k < iterates.size(); ++k) {
    CHECK(iterates[k].objective <= iterates[k - 1].objective * (1 + 1e-14));
  }
}

TEST_CASE("proximal Newton is superlinear") {
  const auto [early, late] = stages(to_rounding(Loss::logistic, Solver::prox_newton));
  CHECK(early <= 3);
  CHECK(late <= 1);
}

TEST_CASE("ADMM is linear on a strongly convex problem, and keeps its factor") {
  const auto iterates = to_rounding(Loss::squared, Solver::admm);
  const auto [early, late] = stages(iterates);
  CHECK(late <= 2 * early + 3);  // At a rate of 1/k it would take a thousand times as many.
  CHECK(iterates.back().factorizations >= 1);
  CHECK(iterates.back().factorizations <= 4);
}

TEST_CASE("ADMM does not climb where the classes are separable and the penalty is weak") {
  Sample sample = random_sample(Loss::squared, 150, 10, 1);
  for (std::size_t i = 0; i < sample.y.size(); ++i) {
    sample.y[i] = sample.values[10 * i] > sample.values[10 * i + 1] ? 1 : -1;
  }
  for (const Loss loss : {Loss::logistic, Loss::squared_hinge}) {
    const auto iterates =
        trace(sample, {.loss = loss, .l1_rel = 1e-4, .solver = Solver::admm, .max_iter = 1000});
    CHECK(iterates.back().gap.value_or(1) <= 1e-8);
    double least = iterates.front().objective;
    for (const grnm::Iteration& iterate : iterates) {
      CHECK(iterate.objective <= 1.5 * least);
      least = std::min(least, iterate.objective);
    }
  }
}

TEST_CASE("ADMM factors a band that is too large for a dense factor") {
  constexpr int size = 8100;
  Sample band{size};
  for (int i = 0; i < size; ++i) {
    for (int j = std::max(i - 4, 0); j <= std::min(i + 4, size - 1); ++j) {
      band.add(j, std::pow(0.3, std::abs(i - j)));
    }
    band.end_row(std::sin(i * 0.7));
  }
  const grnm::Summary summary =
      grnm::fit(band.data(), {.l1_rel = 0.1, .tol = 1e-4, .solver = Solver::admm}).summary;
  CHECK(summary.status == grnm::Status::converged);
  CHECK(summary.linear_solver == grnm::LinearSolver::cholmod);
}

TEST_CASE("SAGA needs fewer passes than ISTA where the rows are many") {
  const Sample sample = random_sample(Loss::logistic, 2000, 100, 0.1);
  const auto passes = [&](Solver solver) {
    grnm::FitOptions options{.l2 = 1e-4, .solver = solver};
    const auto iterates = trace(sample, options);
    CHECK(iterates.back().gap.value_or(1) <= options.tol);
    return iterates.back().passes;
  };
  CHECK(passes(Solver::saga) < passes(Solver::ista));
}

}  // namespace
}  // namespace proximal_test
