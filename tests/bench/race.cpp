#include <doctest/doctest.h>

#include <grnm/bench.hpp>
#include <grnm/error.hpp>
#include <thread>

#include "io/scratch.hpp"
#include "proximal/sample.hpp"

namespace race_test {
namespace {

using namespace grnm;
using proximal_test::random_sample;
using proximal_test::Sample;

// The objective of a ridge without an intercept, and a step down its gradient.
double ridge_step(const Sample& sample, double l2, double step, std::vector<double>& w) {
  const auto rows = static_cast<double>(sample.y.size());
  std::vector<double> next = w;
  double objective = 0;
  for (std::size_t j = 0; j < w.size(); ++j) {
    objective += l2 / 2 * w[j] * w[j];
    next[j] -= step * l2 * w[j];
  }
  for (std::size_t i = 0; i < sample.y.size(); ++i) {
    double residual = -sample.y[i];
    for (auto k = sample.starts[i]; k < sample.starts[i + 1]; ++k) {
      residual += sample.values[k] * w[sample.indices[k]];
    }
    objective += residual * residual / 2 / rows;
    for (auto k = sample.starts[i]; k < sample.starts[i + 1]; ++k) {
      next[sample.indices[k]] -= step * residual * sample.values[k] / rows;
    }
  }
  w = next;
  return objective;
}

TEST_CASE("a solver of one's own is judged by the objective that it computes itself") {
  const Sample sample = random_sample(Loss::squared, 40, 5, 0.7);
  std::vector<double> objectives;
  const auto descent = [&](Track& track) {
    std::vector<double> w(5);
    for (bool more = true; more;) {
      more = track.report(w, {}, 2.0 * static_cast<double>(objectives.size()));
      objectives.push_back(ridge_step(sample, track.options().l2, 0.08, w));
    }
  };
  const Race race = bench(sample.data(), {.l2 = 1, .intercept = false},
                          {.solvers = {"fista", {"mine", descent}}});
  const SolverRun& mine = race.runs.at(1);
  CHECK(mine.status == Status::converged);
  CHECK(race.optimum == doctest::Approx(objectives.back()).epsilon(1e-8));
  REQUIRE(mine.trace.size() == objectives.size());
  for (const RacePoint& at : mine.trace) {
    CHECK(at.objective == doctest::Approx(objectives[at.iteration]).epsilon(1e-13));
    CHECK(at.excess == doctest::Approx(at.objective / race.optimum - 1).epsilon(1e-13));
    CHECK(at.passes == 2 * at.iteration);
  }
  REQUIRE(mine.finish);
  CHECK(mine.finish->excess <= 1e-6);
  CHECK(mine.trace.at(mine.finish->iteration - 1).excess > 1e-6);
}

TEST_CASE("every loss and penalty is raced to one optimum, and any model is judged as fit does") {
  std::mt19937 random(1);
  for (const Loss loss : {Loss::squared, Loss::logistic, Loss::poisson, Loss::huber,
                          Loss::multinomial, Loss::quantile}) {
    for (int trial = 0; trial < 3; ++trial) {
      const int columns = 4 + static_cast<int>(random() % 30);
      const Sample sample = random_sample(loss, 40, columns, 0.5);
      FitOptions options{.loss = loss, .l1_rel = 0.3, .l2 = 0.1, .intercept = random() % 2 == 0};
      options.standardize = random() % 2 == 0;
      if (trial == 1) options.lower = {-0.05};
      if (trial == 2 && loss != Loss::quantile) options.group_l1 = 0.01;
      INFO(name(loss), " ", trial);
      const Fit best = fit(sample.data(), options);
      const auto copy = [&](Track& track) {
        CHECK(track.options().l1 == doctest::Approx(best.model.l1));
        const std::size_t outputs = best.model.outputs();
        std::vector<double> w(columns * outputs);
        for (std::size_t k = 0; k < best.model.values.size(); ++k) {
          w[(best.model.indices[k / outputs] - 1) * outputs + k % outputs] = best.model.values[k];
        }
        track.report(w, best.model.intercepts);
      };
      const Race race = bench(sample.data(), options,
                              {.solvers = {"newton", "cd", "saga", "admm", "fista", {"copy", copy}},
                               .repeats = 1 + trial});
      CHECK(race.optimum == doctest::Approx(best.summary.objective).epsilon(2e-8));
      CHECK(race.runs.size() + race.warnings.size() == 6);
      for (const SolverRun& run : race.runs) {
        INFO(run.solver);
        REQUIRE(run.finish);
        CHECK(std::ssize(run.finish_seconds) == 1 + trial);
        CHECK(run.finish->seconds == run.finish_seconds[trial / 2]);
        CHECK(std::ranges::is_sorted(run.trace, {}, &RacePoint::seconds));
        CHECK(std::ranges::is_sorted(run.trace, {}, &RacePoint::passes));
      }
      CHECK(race_svg(race).find("nan") == std::string::npos);
    }
  }
}

TEST_CASE("passes count the work of the method, and none of the watching") {
  const Sample sample = random_sample(Loss::logistic, 3000, 60, 1);
  const auto passes = [&](FitOptions options) {
    options.l2 = 1e-3;
    return fit(sample.data(), options).summary.passes;
  };
  const Callback watch = [](const Iteration& iterate) { return iterate.passes > 0; };
  for (const Solver solver : {Solver::newton, Solver::cd, Solver::fista, Solver::saga}) {
    CHECK(passes({.solver = solver, .max_iter = 3, .callback = watch}) ==
          passes({.solver = solver, .max_iter = 3}));
  }
  // A step of ISTA is a gradient, and now and then a second trial or a convergence check.
  for (const int threads : {1, 2}) {
    const double each =
        passes({.tol = 0, .solver = Solver::ista, .threads = threads, .max_iter = 100}) / 100;
    CHECK(each > 2);
    CHECK(each < 3);
  }
  // The exact mode forms the Gram matrix of 61 columns for each step.
  const auto exact = [&](int steps) {
    return passes({.linear_solver = LinearSolver::dense, .max_iter = steps, .c1 = 10});
  };
  CHECK(exact(3) - exact(2) >= 31 + 2);
  CHECK(exact(3) - exact(2) <= 31 + 6);
}

TEST_CASE("watching is off the clock") {
  const Sample sample = random_sample(Loss::logistic, 30, 4, 1);
  constexpr double nap = 0.02;
  const auto idle = [](Track& track) {
    while (track.report(std::vector<double>(4))) continue;
  };
  BenchOptions rules{.solvers = {"ista", {"idle", idle}}};
  rules.progress = [&](std::string_view /*solver*/, const RacePoint& /*at*/) {
    std::this_thread::sleep_for(std::chrono::duration<double>(nap));
  };
  const auto start = std::chrono::steady_clock::now();
  const Race race = bench(sample.data(), {.l1 = 0.01, .max_iter = 4}, rules);
  const std::chrono::duration<double> all = std::chrono::steady_clock::now() - start;
  CHECK(race.runs[0].seconds + race.runs[1].seconds <= all.count() - 10 * nap);
  for (const SolverRun& run : race.runs) CHECK(run.status == Status::iteration_limit);
}

TEST_CASE("a run ends at its time, at the finish line or on request") {
  const Sample sample = random_sample(Loss::logistic, 60, 8, 1);
  FitOptions options{.l1 = 0.01};
  const Race race = bench(sample.data(), options,
                          {.solvers = {"fista:max_time=0", "fista"}, .stop_at_excess = true});
  CHECK(race.runs[0].status == Status::time_limit);
  CHECK_FALSE(race.runs[0].finish);
  CHECK(race.runs[1].finish->iteration == race.runs[1].trace.back().iteration);

  bool stop = false;
  options.interrupt = [&] { return stop; };
  const auto finished = [&](const Race& /*so_far*/) { stop = true; };
  CHECK(bench(sample.data(), options, {.finished = finished}).runs.size() == 1);
}

TEST_CASE("a variant runs with its own options, and p changes nothing on a default lasso") {
  const auto objectives = [](const SolverRun& run) {
    std::vector<double> values;
    for (const RacePoint& at : run.trace) values.push_back(at.objective);
    return values;
  };
  const Sample classes = random_sample(Loss::logistic, 60, 8, 1);
  FitOptions options{.l2 = 0.01, .max_iter = 5, .p = 3};
  const Race race = bench(classes.data(), options, {.solvers = {"newton:c1=bound", "fista"}});
  options.c1 = c1_bound(classes.data(), options);
  CHECK(race.runs.size() == 2);
  CHECK(objectives(race.runs[0]).back() == fit(classes.data(), options).summary.objective);

  const Race lasso = bench(random_sample(Loss::squared, 60, 8, 1).data(), {.l1_rel = 0.01},
                           {.solvers = {"newton", "newton:p=3", "newton:c1=1", "newton:c1=1:p=3"}});
  CHECK(objectives(lasso.runs[0]) == objectives(lasso.runs[1]));
  CHECK(objectives(lasso.runs[2]) != objectives(lasso.runs[3]));
}

TEST_CASE("too small a c1 is named as the cause, and only then") {
  Sample sample = random_sample(Loss::huber, 200, 6, 1);
  for (double& y : sample.y) y *= 20;
  const auto message = [&](double c1, double tol) {
    const FitOptions options{
        .loss = Loss::huber, .l1_rel = 0.01, .tol = tol, .max_iter = 500, .p = 3, .c1 = c1};
    return fit(sample.data(), options).summary.message;
  };
  CHECK(message(1e-5, 1e-8).find("c1 = 1e-05 is too small") != std::string::npos);
  CHECK(message(1, 1e-8).empty());
  CHECK(message(1, 1e-18).find("c1") == std::string::npos);
}

TEST_CASE("bad entrants and reports are refused") {
  const Sample sample = random_sample(Loss::squared, 10, 3, 1);
  const auto race = [&](const BenchOptions& rules) { bench(sample.data(), {.l2 = 1}, rules); };
  for (const char* text : {"", "fast", "newton:p", "newton:p=x", "newton:l1=1", "cd:threads=0.5"}) {
    CHECK_THROWS_AS(Entrant{text}, OptionError);
  }
  CHECK_THROWS_AS(race({.solvers = {"cd", "newton:p=4"}}), OptionError);
  CHECK_THROWS_AS(race({.solvers = {"cd", "ista", "cd"}}), OptionError);
  CHECK_THROWS_AS(race({.solvers = {"fista:p=3"}}), OptionError);
  CHECK_THROWS_AS(race({.repeats = 0}), OptionError);
  CHECK_THROWS_AS(race({.excess = 0}), OptionError);
  const Entrant wrong("wrong", [](Track& track) { track.report(std::vector<double>(2)); });
  CHECK_THROWS_WITH_AS(race({.solvers = {wrong}}), doctest::Contains("2 weights"), Error);
}

Race race_of(const char* problem, std::initializer_list<std::pair<const char*, double>> finishes) {
  Race race{.problem = problem, .optimum = 2};
  for (const auto& [solver, seconds] : finishes) {  // Negative for a run that was cut off.
    add_run(race, solver, {{.seconds = std::abs(seconds), .objective = seconds > 0 ? 2.0 : 3.0}});
  }
  return race;
}

TEST_CASE("one time-out does not spoil a geometric mean") {
  const std::vector races = {race_of("a", {{"x", 1}, {"y", 2}, {"z", 3}}),
                             race_of("b", {{"x", 1}, {"y", -8}, {"z", 27}}),
                             race_of("c", {{"x", -5}, {"y", 1}})};
  CHECK(summary_table(races) ==
        "seconds to 1e-06 of the optimum\n"
        "problem                     x       y     z\n"
        "a                        1.00    2.00  3.00\n"
        "b                        1.00  > 8.00  27.0\n"
        "c                      > 5.00    1.00\n"
        "finished, of 3              2       2     2\n"
        "geometric mean over x    1.00  > 4.00  9.00\n");
  CHECK(profile_svg(races).find("share of the 3 problems") != std::string::npos);
}

TEST_CASE("curves come back from their CSV, and any damage to it is an Error") {
  const Sample sample = random_sample(Loss::logistic, 30, 4, 1);
  std::vector races = {bench(sample.data(), {.l1 = 0.01},
                             {.solvers = {"newton", "cd", "admm"}, .problem = "a, \"b\""})};
  const std::string csv = trace_csv(races);
  const testing::Scratch scratch;
  const auto curves = read_curves(scratch.file(csv));
  races[0].runs.clear();
  CHECK(add_curves(races, curves).empty());
  CHECK(trace_csv(races) == csv);

  std::mt19937 random(1);
  int refused = 0;
  for (int trial = 0; trial < 200; ++trial) {
    std::string damaged = csv;
    damaged[random() % csv.size()] = ",\"\n-e\xff"[random() % 6];
    try {
      std::vector copy = races;
      add_curves(copy, read_curves(scratch.file(damaged, "damaged.csv")));
      CHECK(race_svg(copy).find("nan") == std::string::npos);
    } catch (const Error& error) {
      ++refused;
      CHECK(std::string(error.what()).find("damaged.csv: line") != std::string::npos);
    }
  }
  CHECK(refused > 50);
}

}  // namespace
}  // namespace race_test
