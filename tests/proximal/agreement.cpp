#include <doctest/doctest.h>

#include <grnm/error.hpp>
#include <string>

#include "proximal/sample.hpp"
#include "support/thread_communicator.hpp"

namespace proximal_test {
namespace {

using grnm::FitOptions;
using grnm::Status;

constexpr std::array losses = {Loss::squared, Loss::logistic,      Loss::poisson,
                               Loss::huber,   Loss::squared_hinge, Loss::multinomial};

// Each method must reach the Newton solver's optimum, and never report a gap below its true error.
void check_agreement(const grnm::Data& data, FitOptions options) {
  const double best = grnm::fit(data, options).summary.objective;
  for (const Solver solver : solvers) {
    INFO(std::string(name(solver)), " ", std::string(name(options.loss)), ", l2 ", options.l2,
         ", columns ", data.x.columns);
    options.solver = solver;
    std::int64_t seen = 0;
    bool honest = true;
    options.callback = [&](const grnm::Iteration& iterate) {
      honest &= iterate.iteration == seen++;
      honest &= iterate.objective * (1 - iterate.gap.value_or(1)) <= best * (1 + 1e-13);
      return true;
    };
    const grnm::Summary summary = grnm::fit(data, options).summary;
    CHECK(summary.status == Status::converged);
    CHECK(std::abs(summary.objective / best - 1) <= options.tol);
    CHECK(summary.gap.value_or(0) <= options.tol);
    CHECK(seen == summary.iterations + 1);
    CHECK(honest);
  }
}

TEST_CASE("every loss and penalty, on tall and wide data") {
  for (const Loss loss : losses) {
    const Sample tall = random_sample(loss, 120, 8, 1);
    check_agreement(tall.data(), {.loss = loss, .l1_rel = 0.05});
    check_agreement(tall.data(), {.loss = loss, .l2 = 0.01, .intercept = false});
    check_agreement(tall.data(), {.loss = loss});
    const Sample wide = random_sample(loss, 30, 300, 0.1);
    check_agreement(wide.data(), {.loss = loss, .l1_rel = 0.2, .l2 = 0.01});
    check_agreement(wide.data(), {.loss = loss, .l2 = 0.1});
  }
  check_agreement(random_sample(Loss::squared, 20, 60, 1).data(), {.l1_rel = 0.1});
  check_agreement(chain(250).data(), {.loss = Loss::squared, .l1 = 1e-4, .l2 = 1e-4});
}

TEST_CASE("weights, offsets, penalty factors, bounds and standardisation") {
  std::vector<double> weights(40);
  std::vector<double> offsets(40);
  for (int i = 0; i < 40; ++i) {
    weights[i] = i % 4;
    offsets[i] = 0.1 * (i % 3);
  }
  for (const Loss loss : losses) {
    for (const int columns : {6, 50}) {
      const Sample sample = random_sample(loss, 40, columns, 0.3);
      grnm::Data data = sample.data();
      data.weights = weights;
      if (loss != Loss::multinomial) data.offsets = offsets;
      FitOptions options{.loss = loss, .l1 = 0.03, .lower = {-0.1}, .upper = {0.4}};
      options.penalty_factors.assign(columns, 1.5);
      options.penalty_factors[1] = 0;
      options.standardize = true;
      check_agreement(data, options);
    }
  }
}

TEST_CASE("a path equals the Newton solver's") {
  for (const Loss loss : {Loss::squared, Loss::logistic}) {
    const Sample sample = random_sample(loss, 40, 300, 0.2);
    const grnm::PathOptions grid{.count = 6, .min_rel = 0.1, .l2_per_l1 = 0.1};
    const auto best = grnm::path(sample.data(), {}, grid);
    for (const Solver solver : solvers) {
      const auto fits = grnm::path(sample.data(), {.solver = solver}, grid);
      REQUIRE(fits.size() == best.size());
      for (std::size_t k = 0; k < fits.size(); ++k) {
        CHECK(fits[k].summary.status == Status::converged);
        CHECK(std::abs(fits[k].summary.objective / best[k].summary.objective - 1) <= 1e-8);
      }
    }
  }
}

TEST_CASE("a fit that stops short says why, with a true gap") {
  const Sample sample = random_sample(Loss::logistic, 60, 20, 1);
  const double best = grnm::fit(sample.data(), {.l1 = 0.01}).summary.objective;
  for (const Solver solver : solvers) {
    INFO(std::string(name(solver)));
    const auto check = [&](FitOptions options, Status expected) {
      options.l1 = 0.01;
      options.solver = solver;
      const grnm::Summary summary = grnm::fit(sample.data(), options).summary;
      CHECK(summary.status == expected);
      CHECK(summary.objective * (1 - summary.gap.value_or(-1)) <= best * (1 + 1e-13));
    };
    check({.max_iter = 2}, Status::iteration_limit);
    check({.max_time = 0}, Status::time_limit);
    check({.callback = [](const auto& it) { return it.iteration < 2; }}, Status::interrupted);
    check({.tol = 1e-17}, Status::stalled);
  }
}

TEST_CASE("separable classes have no minimum") {
  Sample sample{1};
  for (const double value : {-2.0, -1.0, 1.0, 3.0}) {
    sample.add(0, value);
    sample.end_row(value > 0 ? 1 : -1);
  }
  for (const Solver solver : solvers) {
    CHECK(grnm::fit(sample.data(), {.solver = solver}).summary.status == Status::no_minimum);
  }
}

TEST_CASE("what belongs to the Newton solver is refused") {
  const Sample sample = random_sample(Loss::squared, 10, 3, 1);
  const auto fista = [&](FitOptions options) {
    options.solver = Solver::fista;
    return grnm::fit(sample.data(), options);
  };
  const auto on_two_ranks = [&] {
    grnm::testing::run_ranks(2, [&](grnm::Communicator& rank) { fista({.communicator = &rank}); });
  };
  const doctest::Contains advice("needs the newton solver");
  CHECK_THROWS_WITH_AS(fista({.c1 = 1}), advice, grnm::OptionError);
  CHECK_THROWS_WITH_AS(fista({.p = 3}), advice, grnm::OptionError);
  CHECK_THROWS_WITH_AS(fista({.linear_solver = grnm::LinearSolver::cg}), advice, grnm::OptionError);
  CHECK_THROWS_WITH_AS(on_two_ranks(), advice, grnm::OptionError);
}

}  // namespace
}  // namespace proximal_test
