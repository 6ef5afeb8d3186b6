#include "regression/checks.hpp"
#include "support/reference.hpp"

namespace grnm::testing {
namespace {

double held_out_loss(const Sample& sample, const std::vector<int>& folds, int fold,
                     const FitOptions& options) {
  std::vector<int> training;
  std::vector<int> test;
  for (int i = 0; i < sample.rows; ++i) (folds[i] == fold ? test : training).push_back(i);
  Model model = fit(Stored(sample.select(training)), options).model;
  model.l1 = model.l2 = 0;
  return Reference(sample.select(test), {}, model).objective();
}

TEST_CASE("cross-validation is the plain loop over folds") {
  for (const Loss loss : all_losses) {
    INFO(name(loss));
    Sample sample = make_sample(loss, 90, 10, 1);
    std::vector<int> folds;
    for (int i = 0; i < sample.rows; ++i) {
      folds.push_back(i % 3);
      sample.weights.push_back(i % 5);
      if (loss != Loss::multinomial) sample.offsets.push_back(0.1 * (i % 4));
    }
    FitOptions options{.loss = loss, .l2 = 0.01, .tol = 1e-13, .standardize = true};
    const auto cv = cross_validate(Stored(sample), options, {.count = 5}, {.fold_of_row = folds});
    CHECK(name(cv.status) == "converged");
    REQUIRE(cv.l1.size() == 5);
    for (std::size_t k = 0; k < cv.l1.size(); ++k) {
      options.l1 = cv.l1[k];
      std::array<double, 3> losses{};
      for (int f = 0; f < 3; ++f) losses.at(f) = held_out_loss(sample, folds, f, options);
      const auto [a, b, c] = losses;
      const double mean = (a + b + c) / 3;
      CHECK(relative(cv.fold_losses[1][k], b) < 1e-5);
      CHECK(relative(cv.mean[k], mean) < 1e-5);
      CHECK(relative(cv.se[k], std::hypot(a - mean, b - mean, c - mean) / std::sqrt(6)) < 1e-3);
    }
    const auto best = std::ranges::min_element(cv.mean) - cv.mean.begin();
    const auto within = [&](double mean) { return mean <= cv.mean[best] + cv.se[best]; };
    CHECK(cv.best_l1 == cv.l1[best]);
    CHECK(cv.l1_1se == cv.l1[std::ranges::find_if(cv.mean, within) - cv.mean.begin()]);
    options.l1 = cv.best_l1;
    check_same_optimum(cv.fit, fit(Stored(sample), options));
  }
}

TEST_CASE("l2 is chosen by any metric of the loss, as the plain loop would") {
  for (const Loss loss : all_losses) {
    Sample sample = make_sample(loss, 80, 6, 7);
    std::vector<int> folds(80);
    std::fill_n(folds.begin(), 40, 1);
    for (int i = 0; i < sample.rows; ++i) sample.weights.push_back(i % 5);
    FitOptions options{.loss = loss, .l2 = 0.1, .tol = 1e-14};
    const Model model = fit(Stored(sample.slice(0, 40)), options).model;
    options.l2 = 0;
    for (const Metric& score : evaluate(model, Stored(sample.slice(40, 80)))) {
      const std::string& metric = score.name;
      INFO(name(loss), " ", metric);
      const auto cv = cross_validate(Stored(sample), options, {.l2 = {100, 0.1, 0.01}},
                                     {.fold_of_row = folds, .metric = metric});
      CHECK(relative(cv.fold_losses[0][1], score.value) < 1e-5);
      const bool gain = metric == "auc" || metric == "accuracy" || metric.ends_with('2');
      const auto best =
          gain ? std::ranges::max_element(cv.mean) : std::ranges::min_element(cv.mean);
      CHECK(cv.best == cv.grid[best - cv.mean.begin()]);
      CHECK(cv.one_se >= cv.best);
      CHECK(cv.fit.model.l2 == cv.best);
      CHECK(cv.best_l1 == 0);
    }
  }
}

TEST_CASE("the default grid of l2 goes on to columns in much smaller units") {
  Sample sample = make_sample(Loss::squared, 200, 4, 8);
  const double even =
      std::ranges::min(cross_validate(Stored(sample), {}, {.over = Strength::l2}).mean);
  for (int i = 0; i < sample.rows; ++i) sample.at(i, 0) *= 1e6;
  const auto cv = cross_validate(Stored(sample), {}, {.over = Strength::l2});
  CHECK(cv.grid.size() > 100);
  CHECK(relative(std::ranges::min(cv.mean), even) < 0.01);
  CHECK(cv.warning == "");
}

TEST_CASE("the cap on the nonzeros ends the grid where it ends the path") {
  const Stored data(make_sample(Loss::logistic, 100, 30, 9));
  const auto cv = cross_validate(data, {}, {.max_nonzeros = 2});
  CHECK(cv.grid.size() == path(data, {}, {.max_nonzeros = 2}).size());
  CHECK(cv.fit.model.values.size() == 2);
  CHECK(cv.warning == "");
}

TEST_CASE("the seed decides the folds, and the thread count does not") {
  const Stored data(make_sample(Loss::logistic, 100, 10, 2));
  const auto run = [&](int threads, std::uint64_t seed) {
    return cross_validate(data, {.threads = threads}, {.count = 6},
                          {.seed = seed, .one_standard_error = true});
  };
  const CrossValidation first = run(1, 7);
  for (const int threads : {2, 3, 8}) CHECK(run(threads, 7).fold_losses == first.fold_losses);
  CHECK(run(1, 8).mean != first.mean);
  CHECK(first.fit.model.l1 == first.l1_1se);
}

TEST_CASE("only the default grid is extended") {
  Sample sample = make_sample(Loss::squared, 60, 4, 6);
  const Model truth = fit(Stored(sample)).model;
  sample.y = predict(truth, Stored(sample));  // Without noise, a smaller l1 is always better.
  const Stored data(sample);
  const CrossValidation fixed = cross_validate(data, {}, {}, {.extend_grid = false});
  CHECK(fixed.l1.size() == 100);
  CHECK(fixed.warning.find("the smallest tried") != std::string::npos);
  CHECK(cross_validate(data, {}, {.count = 7}).l1.size() == 7);
  const CrossValidation extended = cross_validate(data);
  CHECK(name(extended.status) == "converged");
  CHECK(extended.mean.back() < 1e-4 * fixed.mean.back());
  CHECK(extended.mean[99] == fixed.mean[99]);
}

TEST_CASE("a rare class does not break cross-validation") {
  for (const Loss loss : {Loss::logistic, Loss::multinomial}) {
    for (const int members : {1, 2, 3}) {
      INFO(name(loss), " ", members);
      Sample sample = make_sample(loss, 60, 4, 3);
      if (loss == Loss::logistic) std::ranges::fill(sample.y, 0);
      std::fill_n(sample.y.begin(), members, 9);
      const auto cv = cross_validate(Stored(sample), {.loss = loss}, {.count = 4, .min_rel = 0.1});
      CHECK(name(cv.status) == "converged");
      CHECK(cv.mean.front() < 1.5);
    }
  }
}

TEST_CASE("cross-validation that is stopped marks its fit") {
  const Stored data(make_sample(Loss::logistic, 100, 10, 4));
  int polls = 0;
  const auto stopped = cross_validate(data, {.interrupt = [&] { return polls++ == 0; }});
  CHECK(name(stopped.status) == "interrupted");
  CHECK(name(stopped.fit.summary.status) == "interrupted");
  CHECK(stopped.l1.size() == stopped.mean.size());
  CHECK(name(cross_validate(data, {.max_time = 0}).fit.summary.status) == "time_limit");
}

TEST_CASE("folds may have any numbers, and clusters stay whole") {
  const Stored data(make_sample(Loss::logistic, 60, 5, 5));
  CvOptions plain;
  CvOptions renumbered;
  CvOptions clustered{.folds = 3};
  for (int i = 0; i < 60; ++i) {
    plain.fold_of_row.push_back(i % 3);
    renumbered.fold_of_row.push_back(100 * (i % 3) - 7);
    clustered.clusters.push_back(0.5 * (i % 3));
  }
  const auto losses = [&](const CvOptions& options) {
    return cross_validate(data, {}, {.count = 4}, options).fold_losses;
  };
  CHECK(losses(renumbered) == losses(plain));
  CHECK(std::ranges::is_permutation(losses(clustered), losses(plain)));
}

TEST_CASE("under a time limit the folds take turns, and leave time for the refit") {
  const Stored data(make_sample(Loss::poisson, 2000, 20, 6));
  const auto run = [&](double seconds) {
    return cross_validate(data, {.loss = Loss::poisson, .threads = 1, .max_time = seconds},
                          {.count = 60});
  };
  const CrossValidation whole = run(unbounded);
  CHECK(run(1e6).fold_losses == whole.fold_losses);
  // Whatever a limit lets it reach is the start of the whole curve, with every fold that had begun.
  for (const double seconds : {0.003, 0.03, 0.3}) {
    const CrossValidation cut = run(seconds);
    CHECK((cut.fold_losses.size() == 5 || !cut.note.empty()));
    if (cut.grid.size() < 2 || !cut.note.empty()) continue;
    CHECK(distance(cut.mean, std::span(whole.mean).first(cut.mean.size())) < 1e-4);
  }
}

TEST_CASE("an interrupt keeps the folds that have finished") {
  const Stored data(make_sample(Loss::poisson, 2000, 20, 6));
  bool stop = false;
  const PathOptions path{.count = 200, .progress = [&](std::size_t done, std::size_t /*total*/) {
                           stop = done > 400;
                         }};
  const auto cv =
      cross_validate(data, {.loss = Loss::poisson, .threads = 1, .interrupt = [&] { return stop; }},
                     path, {.folds = 200});
  CHECK(name(cv.status) == "interrupted");
  CHECK(cv.grid.size() >= 199);
  CHECK(cv.note.find("out of 200") != std::string::npos);
}

TEST_CASE("unusable folds are refused") {
  const Stored data(make_sample(Loss::squared, 4, 2, 5));
  CHECK_REFUSED(cross_validate(data, {}, {}, {.folds = 1}), "folds is 1");
  CHECK_REFUSED(cross_validate(data), "cannot fill 5 folds");
  CHECK_REFUSED(cross_validate(data, {}, {}, {.fold_of_row = {0, 1}}), "2 fold numbers for 4 rows");
  CHECK_REFUSED(cross_validate(data, {}, {}, {.fold_of_row = {2, 2, 2, 2}}), "in one fold");
  CHECK_REFUSED(cross_validate(data, {}, {}, {.clusters = {1, 1, 2, 2}}), "2 clusters");
  CHECK_REFUSED(cross_validate(data, {}, {}, {.clusters = {1, NAN, 2, 2}}), "cluster of row 1");
  CHECK_REFUSED(cross_validate(data, {}, {}, {.folds = 2, .metric = "auc"}), "one of rmse, mae");
  CHECK_REFUSED(cross_validate(data, {}, {}, {.folds = 4, .metric = "r2"}), "r2 is undefined");
}

}  // namespace
}  // namespace grnm::testing
