#include "regression/checks.hpp"
#include "support/partial_likelihood.hpp"
#include "support/thread_communicator.hpp"

namespace grnm::testing {
namespace {

Sample lifetimes(int rows, int columns, std::uint64_t seed) {
  Sample sample = make_sample(Loss::cox, rows, columns, seed);
  for (int i = 0; i < rows; ++i) sample.strata.push_back(i % 3);
  return sample;
}

TEST_CASE("every solver that takes the Cox loss finds the same optimum") {
  const Sample sample = lifetimes(90, 8, 1);
  for (FitOptions options : {FitOptions{.l1 = 0.02}, FitOptions{.l2 = 0.01}, FitOptions{}}) {
    options.loss = Loss::cox;
    const Fit best = sound_fit(sample, options);
    CHECK(best.summary.gap.has_value() == (options.l1 + options.l2 > 0));
    CHECK(best.model.intercepts == std::vector{0.0});
    for (const auto linear : {LinearSolver::dense, LinearSolver::cg, LinearSolver::cholmod}) {
      options.linear_solver = linear;
      for (const Layout layout : all_layouts)
        check_same_optimum(fit(Stored(sample, layout), options), best);
    }
    options.linear_solver = LinearSolver::automatic;
    for (const Solver solver : {Solver::fista, Solver::admm}) {
      options.solver = solver;
      check_same_optimum(fit(Stored(sample), options), best);
    }
  }
}

TEST_CASE("a Cox path starts empty, and each point has a true gap") {
  const Sample sample = lifetimes(40, 120, 2);
  double last_seen = 0;
  const FitOptions options{.loss = Loss::cox, .callback = [&](const Iteration& at) {
                             last_seen = at.objective;
                             return true;
                           }};
  const auto fits = path(Stored(sample), options, {.count = 8, .min_rel = 0.05});
  CHECK(fits.front().model.values.empty());
  CHECK_FALSE(fits[1].model.values.empty());
  CHECK(last_seen == fits.back().summary.objective);
  for (const Fit& point : fits) CHECK(fault(sample, options, point) == "");
}

TEST_CASE("scores far beyond the range of exp, and columns that a stratum absorbs, do no harm") {
  Sample sample = lifetimes(60, 4, 3);
  const Fit plain = sound_fit(sample, {.loss = Loss::cox});
  const std::vector<double> times{1, 3};
  const auto expected = survival(plain.model, Stored(sample), times);
  for (int i = 0; i < sample.rows; ++i) {
    sample.at(i, 0) += 1e5;
    sample.offsets.push_back(2000 * sample.strata[i]);
  }
  const Fit shifted = fit(Stored(sample), {.loss = Loss::cox});
  check_same_optimum(shifted, plain);
  CHECK(distance(survival(shifted.model, Stored(sample), times), expected) < 1e-7);
  for (int i = 0; i < sample.rows; ++i) {
    sample.at(i, 3) = sample.strata[i];
    sample.offsets[i] = sample.y[i] > 4 ? -1500 : (i == 7 ? 900 : 0);
  }
  sound_fit(sample, {.loss = Loss::cox, .l2 = 0.1});
  sample.offsets.clear();
  sound_fit(sample, {.loss = Loss::cox});
}

TEST_CASE("survival is right for every row, however far apart the scores are") {
  Sample sample = make_sample(Loss::cox, 40, 2, 5);
  sample.events.clear();
  sample.offsets.resize(40);
  std::iota(sample.y.begin(), sample.y.end(), 1);
  sample.offsets.front() = 8000;
  sample.offsets.back() = -8000;
  const Model model = fit(Stored(sample), {.loss = Loss::cox}).model;
  const std::vector<double> z = predict(model, Stored(sample), Prediction::scores);
  const std::vector<double> chances = survival(model, Stored(sample), sample.y);
  for (int i = 0; i < 40; ++i) {
    Real hazard = 0;
    for (int t = 0; t < 40; ++t) {
      Real at_risk = 0;
      for (int k = t; k < 40; ++k) at_risk += std::exp(Real{z[k]} - z[i]);
      hazard += 1 / at_risk;
      CHECK(std::abs(chances[i * 40 + t] - std::exp(-hazard)) < 1e-9);
    }
  }
}

double summed_deviance(const Sample& sample, const Model& model) {
  const auto z = predict(model, Stored(sample), Prediction::scores);
  const PartialLikelihood likelihood(sample, model.ties, Reals(z.begin(), z.end()));
  return static_cast<double>(2 * sample.rows * (likelihood.value - likelihood.infimum));
}

TEST_CASE("a small fold is scored by the whole likelihood less that of its training rows") {
  const Sample sample = make_sample(Loss::cox, 24, 3, 6);
  CvOptions options{.metric = "deviance"};
  for (int i = 0; i < 24; ++i) options.fold_of_row.push_back(i / 2);
  const auto cv =
      cross_validate(Stored(sample), {.loss = Loss::cox, .tol = 1e-13}, {.l2 = {1, 0.1}}, options);
  const Sample training = sample.slice(2, 24);
  const Model model = fit(Stored(training), {.loss = Loss::cox, .l2 = 0.1, .tol = 1e-13}).model;
  const double added = summed_deviance(sample, model) - summed_deviance(training, model);
  CHECK(relative(cv.fold_losses[0][1], added / 2) < 1e-6);
  CHECK(cv.note.find("too small") != std::string::npos);
}

TEST_CASE("random folds keep matched pairs together") {
  Sample sample = make_sample(Loss::cox, 80, 3, 7);
  for (int i = 0; i < 80; ++i) {
    sample.y[i] = 1;
    sample.events[i] = i % 2;
    sample.strata.push_back(i - i % 2);
  }
  const auto cv = cross_validate(Stored(sample), {.loss = Loss::cox}, {.l1 = {100}});
  CHECK(cv.note == "");
  for (const auto& fold : cv.fold_losses) CHECK(relative(fold[0], std::numbers::ln2 / 2) < 1e-12);
}

TEST_CASE("a cold Cox lasso converges where it nearly orders all the times") {
  for (int seed = 0; seed < 8; ++seed) {
    Sample sample = make_sample(Loss::cox, 60, 500, seed, 1);
    sample.events.clear();
    for (int i = 0; i < sample.rows; ++i) sample.y[i] += 1e-3 * i;
    const Summary summary = fit(Stored(sample), {.loss = Loss::cox, .l1_rel = 0.01}).summary;
    CHECK(name(summary.status) == "converged");
    CHECK(summary.iterations < 40);
  }
}

TEST_CASE("a column that orders the times has no minimum") {
  Sample sample = make_sample(Loss::cox, 30, 3, 4);
  for (int i = 0; i < sample.rows; ++i) sample.at(i, 1) = sample.y[i] < 2 ? 1 : 0;
  CHECK(name(fit(Stored(sample), {.loss = Loss::cox}).summary.status) == "no_minimum");
  for (int i = 0; i < sample.rows; ++i) sample.at(i, 1) = sample.y[i] = i;
  CHECK(name(fit(Stored(sample), {.loss = Loss::cox}).summary.status) == "no_minimum");
}

TEST_CASE("Cox folds share out the events, and are scored on their own rows") {
  Sample sample = lifetimes(90, 5, 5);
  std::vector<int> folds(90);
  std::fill_n(folds.begin(), 50, 1);
  const FitOptions options{.loss = Loss::cox, .l1 = 0.01, .tol = 1e-12};
  const auto metrics =
      evaluate(fit(Stored(sample.slice(0, 50)), options).model, Stored(sample.slice(50, 90)));
  for (const auto& [metric, value] : metrics) {
    const auto cv = cross_validate(Stored(sample), options, {.l1 = {9, 0.01}},
                                   {.fold_of_row = folds, .metric = metric});
    CHECK(relative(cv.fold_losses[0][1], value) < 1e-6);
    CHECK((cv.best == 0.01) == ((cv.mean[1] > cv.mean[0]) == (metric == "concordance")));
  }
  sample.strata.clear();
  for (int i = 0; i < sample.rows; ++i) sample.events[i] = i < 5 ? 1 : 0;
  std::fill_n(sample.y.begin(), 5, 0);
  CHECK(cross_validate(Stored(sample), options, {.l1 = {9}}, {.metric = "concordance"}).mean[0] ==
        doctest::Approx(0.5));
}

TEST_CASE("what the Cox loss cannot take is refused by name") {
  const auto with = [](std::vector<double> y, std::vector<double> events, FitOptions options = {}) {
    if (options.loss == Loss::automatic) options.loss = Loss::cox;
    return fit(Stored({.rows = 3,
                       .columns = 1,
                       .x = {1, 3, 2},
                       .y = std::move(y),
                       .events = std::move(events)}),
               options);
  };
  CHECK_REFUSED(with({1, -2, 3}, {}), "is -2: the cox loss takes no negative time");
  CHECK_REFUSED(with({1, 2, 3}, {0, 0, 0}), "no events");
  CHECK_REFUSED(with({1, 2, 3}, {0, 2, 1}), "event of row 1");
  CHECK_REFUSED(with({1, 2, 3}, {1, 1}), "2 events for 3 rows");
  CHECK_REFUSED(with({1, 2, 3}, {1, 1, 1}, {.loss = Loss::gamma}), "are for the cox loss");
  CHECK_REFUSED(with({1, 2, 3}, {}, {.loss = Loss::gamma, .ties = Ties::efron}),
                "ties is an option");
  CHECK_REFUSED(with({1, 2, 3}, {}, {.solver = Solver::cd}), "not cd");
  CHECK_REFUSED(with({1, 2, 3}, {}, {.linear_solver = LinearSolver::qr}), "qr");
  std::array<std::string, 2> messages;
  run_ranks(2, [&](Communicator& ranks) {
    try {
      with({1, 2, 3}, {}, {.communicator = &ranks});
    } catch (const OptionError& error) {
      messages.at(ranks.rank()) = error.what();
    }
  });
  CHECK(messages[1].find("one process") != std::string::npos);
}

}  // namespace
}  // namespace grnm::testing
