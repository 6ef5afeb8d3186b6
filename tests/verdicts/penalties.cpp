// The group lasso within bounds, and paths over the penalty on differences.

#include "regression/checks.hpp"
#include "support/reference.hpp"

namespace grnm::testing {
namespace {

double largest_difference(const Model& model, const SparseRows& d) {
  const std::vector<double> w = weights_of(model, static_cast<int>(d.columns));
  double largest = 0;
  for (std::int64_t row = 0; row < d.rows(); ++row) {
    double sum = 0;
    for (auto k = d.offsets[row]; k < d.offsets[row + 1]; ++k) sum += d.values[k] * w[d.indices[k]];
    largest = std::max(largest, std::abs(sum));
  }
  return largest;
}

TEST_CASE("orthogonal columns give the group threshold of the weights that bounds leave free") {
  // X'X / 4 is the identity, and X'y / 4 = (3, -2, 4).
  const Sample sample{4, 3, {1, 1, 1, 1, -1, -1, -1, 1, -1, -1, -1, 1}, {5, 1, -9, 3}};
  FitOptions options{
      .tol = 1e-13, .lower = {0}, .groups = {0, 0, 0}, .group_l1 = 1, .group_factors = {1}};
  const auto weights = [&] { return weights_of(sound_fit(sample, options).model, 3); };
  CHECK(distance(weights(), std::array{2.4, 0.0, 3.2}) < 1e-6);
  CHECK(weights()[1] == 0);
  // At (2, 0, 1.5) the norm is 2.5, and its slope in the first weight is 0.8.
  options.upper = {unbounded, unbounded, 1.5};
  options.group_l1 = 1.25;
  CHECK(distance(weights(), std::array{2.0, 0.0, 1.5}) < 1e-6);
  CHECK(weights()[2] == 1.5);
}

TEST_CASE("a path over group_l1 within bounds starts where the first group is about to enter") {
  for (const Loss loss : {Loss::squared, Loss::logistic, Loss::multinomial, Loss::cox}) {
    INFO(name(loss));
    const Sample sample = make_sample(loss, 60, 9, 1);
    FitOptions options{
        .loss = loss, .lower = {0}, .upper = {0.4}, .groups = {0, 1, 2, 0, 1, 2, 0, 1, 2}};
    const auto fits = path(Stored(sample), options, {.count = 6, .over = Strength::group_l1});
    for (const Fit& point : fits) CHECK(fault(sample, options, point) == "");
    CHECK(fits.at(0).model.values.empty());
    options.group_l1 = 0.99 * fits[0].model.group_l1;
    CHECK(!sound_fit(sample, options).model.values.empty());
  }
}

TEST_CASE("a path over difference_l1 starts where the first difference is about to open") {
  for (const Loss loss : {Loss::squared, Loss::logistic, Loss::poisson, Loss::quantile}) {
    for (const int order : {1, 2}) {
      INFO(name(loss), " ", order);
      const Sample sample = make_sample(loss, 60, 9, 2);
      FitOptions options{.loss = loss, .differences = differences(9, order)};
      const auto fits =
          path(Stored(sample), options, {.count = 6, .over = Strength::difference_l1});
      REQUIRE(fits.size() == 6);
      for (const Fit& point : fits) CHECK(fault(sample, options, point) == "");
      CHECK(relative(fits[5].model.difference_l1, 0.01 * fits[0].model.difference_l1) < 1e-12);
      CHECK(largest_difference(fits[0].model, options.differences) < 1e-7);
      options.difference_l1 = 0.97 * fits[0].model.difference_l1;
      CHECK(largest_difference(sound_fit(sample, options).model, options.differences) > 1e-4);
    }
  }
}

TEST_CASE("cross-validation over difference_l1 scores each fold as a fit of its own would") {
  const Sample sample = make_sample(Loss::squared, 45, 8, 3);
  FitOptions options{.tol = 1e-10, .differences = differences(8)};
  CvOptions folds;
  for (int i = 0; i < sample.rows; ++i) folds.fold_of_row.push_back(i % 3);
  const PathOptions points{.difference_l1 = {0.5, 0.1, 0.02, 0}};
  const CrossValidation cv = cross_validate(Stored(sample), options, points, folds);
  CHECK(name(cv.over) == "difference_l1");
  REQUIRE(cv.grid == points.difference_l1);
  CHECK(cv.best == cv.grid.at(std::ranges::min_element(cv.mean) - cv.mean.begin()));
  CHECK(cv.fit.model.difference_l1 == cv.best);
  CHECK(fault(sample, options, cv.fit) == "");
  for (int fold = 0; fold < 3; ++fold) {
    std::array<std::vector<int>, 2> rows;
    for (int i = 0; i < sample.rows; ++i) rows.at(i % 3 == fold ? 1 : 0).push_back(i);
    for (std::size_t k = 0; k < cv.grid.size(); ++k) {
      options.difference_l1 = cv.grid[k];
      Model model = sound_fit(sample.select(rows[0]), options).model;
      model.difference_l1 = 0;
      CHECK(relative(cv.fold_losses[fold][k],
                     Reference(sample.select(rows[1]), {}, model).objective()) < 1e-4);
    }
  }
}

}  // namespace
}  // namespace grnm::testing
