#include "loss/risk_sets.hpp"
#include "regression/checks.hpp"
#include "support/cases.hpp"
#include "support/partial_likelihood.hpp"

namespace grnm::testing {
namespace {

TEST_CASE(
    "late entry keeps the digits of the loss and its derivatives, however far scores spread") {
  for (int seed = 0; seed < 24; ++seed) {
    INFO(seed);
    Random random(seed);
    Sample sample = make_sample(Loss::cox, 30, 1, seed);
    for (int i = 0; i < sample.rows; ++i) sample.strata.push_back(seed % 2 * (i % 2));
    sample.start = random_starts(sample, random);
    Vector z = random.normals(sample.rows);
    for (double& value : z) value *= std::array{1, 10, 400}.at(seed % 3);
    const Vector dz = random.normals(sample.rows);
    const Ties ties = seed % 4 < 2 ? Ties::efron : Ties::breslow;
    const Vector weights(sample.rows, 1.0 / sample.rows);
    const RiskSets sets({sample.y, sample.events, sample.strata, weights, sample.start}, ties);
    Vector slope(sample.rows);
    Vector product(sample.rows);
    Buffer<double> curvature;
    const double loss = sets.evaluate(z, slope, curvature) + sets.saturated_loss(sample.rows);
    sets.add_curvature(curvature, dz, product);

    const PartialLikelihood exact(sample, ties, {z.begin(), z.end()}, true);
    CHECK(relative(loss, static_cast<double>(exact.value)) < 1e-12);
    for (int i = 0; i < sample.rows; ++i) {
      slope[i] -= static_cast<double>(exact.slope[i]);
      for (int k = 0; k < sample.rows; ++k) {
        product[i] -= static_cast<double>(exact.curvature[i * sample.rows + k]) * dz[k];
      }
    }
    for (int i = 0; i < sample.rows; ++i) CHECK(std::abs(slope[i]) + std::abs(product[i]) < 1e-12);
  }
}

TEST_CASE("random Cox problems with late entry are solved, with any options") {
  int answers = 0;
  constexpr int count = 60;
  for (int seed = 0; seed < count; ++seed) {
    Case c = ordinary_case(seed, Loss::cox);
    INFO(c.description);
    Random random(seed);
    c.sample.start = random_starts(c.sample, random);
    const Fit result = fit(Stored(c.sample, c.layout), c.options);
    answers += is_settled(result.summary) ? 1 : 0;
    CHECK(untruth(c.sample, c.options, result) == "");
  }
  CHECK(answers >= 0.98 * count);
}

TEST_CASE("cutting each row's time in two changes no weight, curve, metric or fold") {
  const Sample whole = make_sample(Loss::cox, 90, 4, 8);
  std::vector<int> twice(2 * whole.y.size());
  for (int k = 0; k < std::ssize(twice); ++k) twice[k] = k / 2;
  Sample cut = whole.select(twice);
  cut.start.assign(twice.size(), -2);
  for (std::size_t k = 0; k < twice.size(); k += 2) {
    cut.start[k + 1] = cut.y[k] = cut.y[k] * 0.6;
    cut.events[k] = 0;
  }
  const Stored data(cut);
  const Model expected = fit(Stored(whole), {.loss = Loss::cox, .l2 = 0.02, .tol = 1e-14}).model;
  const Model model = fit(data, {.loss = Loss::cox, .l2 = 0.01, .tol = 1e-14}).model;
  CHECK(distance(model.values, expected.values) < 1e-6);
  const Vector times = {0.1, 0.5, 2};
  CHECK(distance(survival(model, Stored(whole), times), survival(expected, Stored(whole), times)) <
        1e-6);
  CHECK(relative(evaluate(model, data)[0].value, evaluate(model, Stored(whole))[0].value) < 1e-12);

  CvOptions by_row;
  CvOptions by_piece;
  for (int i = 0; i < whole.rows; ++i) by_row.fold_of_row.push_back(i % 3);
  for (const int i : twice) by_piece.fold_of_row.push_back(i % 3);
  const FitOptions options{.loss = Loss::cox, .tol = 1e-13};
  CHECK(relative(2 * cross_validate(data, options, {.l2 = {0.01}}, by_piece).mean[0],
                 cross_validate(Stored(whole), options, {.l2 = {0.02}}, by_row).mean[0]) < 1e-5);
}

TEST_CASE("a start that is not before its time, or is for another loss, is refused") {
  Sample sample = make_sample(Loss::cox, 20, 2, 1);
  sample.start.assign(20, -1);
  sample.start[7] = sample.y[7];
  CHECK_REFUSED(fit(Stored(sample), {.loss = Loss::cox}), "start of row 7 ");
  sample.start = {0, 0};
  CHECK_REFUSED(fit(Stored(sample), {.loss = Loss::cox}), "for 20 rows");
  sample = make_sample(Loss::squared, 20, 2, 1);
  sample.start.assign(20, -9);
  CHECK_REFUSED(fit(Stored(sample)), "start is for the cox loss");
}

}  // namespace
}  // namespace grnm::testing
