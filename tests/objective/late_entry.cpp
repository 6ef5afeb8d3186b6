// A risk set with late entry is a stratum of its own, in which only that time's events are events.
// The references know strata, so they judge the rows written out in that way.
#include <set>

#include "loss/risk_sets.hpp"
#include "regression/checks.hpp"
#include "support/cases.hpp"
#include "support/partial_likelihood.hpp"

namespace grnm::testing {
namespace {

struct WrittenOut {
  Sample sample;
  std::vector<int> origin{};
  double scale = 1;  ///< The total weight of the given rows, over that of these.

  WrittenOut(const Sample& given, const Vector& start) {
    const auto stratum = [&](int i) { return given.strata.empty() ? 0 : given.strata[i]; };
    std::set<std::pair<double, double>> sets;
    double total = 0;
    for (int i = 0; i < given.rows; ++i) {
      total += given.weight(i);
      if (given.events[i] == 1 && given.weight(i) > 0) sets.emplace(stratum(i), given.y[i]);
    }
    Vector events;
    Vector strata;
    double written = 0;
    double number = 0;
    for (const auto& [own, time] : sets) {
      ++number;
      for (int i = 0; i < given.rows; ++i) {
        if (stratum(i) != own || !(start[i] < time && time <= given.y[i])) continue;
        origin.push_back(i);
        events.push_back(given.y[i] == time ? given.events[i] : 0);
        strata.push_back(number);
        written += given.weight(i);
      }
    }
    sample = given.select(origin);
    sample.events = events;
    sample.strata = strata;
    std::ranges::fill(sample.y, 1);
    scale = total / written;
  }
};

// Some start at the time of another row, and some before all times.
Vector draw_starts(const Sample& sample, Random& random) {
  Vector start;
  const double longest = random.chance(0.5) ? 1 : 0.3;
  for (const double y : sample.y) {
    const double other = sample.y[random.below(sample.rows)];
    const double own = y - (y + 0.1) * longest * random.uniform();
    start.push_back(random.chance(0.1) ? -unbounded
                                       : (other < y && random.chance(0.3) ? other : own));
  }
  return start;
}

Data with_start(const Stored& stored, const Vector& start) {
  Data data = stored;
  data.start = start;
  return data;
}

TEST_CASE(
    "late entry keeps the digits of the loss and its derivatives, however far scores spread") {
  for (int seed = 0; seed < 24; ++seed) {
    INFO(seed);
    Random random(seed);
    Sample sample = make_sample(Loss::cox, 30, 1, seed);
    for (int i = 0; i < sample.rows; ++i) sample.strata.push_back(seed % 2 * (i % 2));
    const Vector start = draw_starts(sample, random);
    Vector z = random.normals(sample.rows);
    for (double& value : z) value *= std::array{1, 10, 400}.at(seed % 3);
    const Vector dz = random.normals(sample.rows);
    const Ties ties = seed % 4 < 2 ? Ties::efron : Ties::breslow;
    const Vector weights(sample.rows, 1.0 / sample.rows);
    const RiskSets sets({sample.y, sample.events, sample.strata, weights, start}, ties);
    Vector slope(sample.rows);
    Vector product(sample.rows);
    Buffer<double> curvature;
    const double loss = sets.evaluate(z, slope, curvature) + sets.saturated_loss(sample.rows);
    sets.add_curvature(curvature, dz, product);

    const WrittenOut out(sample, start);
    Reals scores;
    for (const int i : out.origin) scores.push_back(z[i]);
    const PartialLikelihood exact(out.sample, ties, scores, true);
    CHECK(relative(loss * out.scale, static_cast<double>(exact.value)) < 1e-12);
    for (std::size_t a = 0; a < scores.size(); ++a) {
      slope[out.origin[a]] -= static_cast<double>(exact.slope[a]) / out.scale;
      for (std::size_t b = 0; b < scores.size(); ++b) {
        product[out.origin[a]] -= static_cast<double>(exact.curvature[a * scores.size() + b]) *
                                  dz[out.origin[b]] / out.scale;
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
    c.sample = c.sample.slice(0, std::min(c.sample.rows, 30));
    c.options.standardize = false;  // The rows written out have other variances.
    Random random(seed);
    const Vector start = draw_starts(c.sample, random);
    Fit result = fit(with_start(Stored(c.sample, c.layout), start), c.options);
    const Status status = result.summary.status;
    answers += status == Status::converged || status == Status::no_minimum ? 1 : 0;

    const WrittenOut out(c.sample, start);
    c.options.l1_rel.reset();
    c.options.l1 = result.model.l1 *= out.scale;
    c.options.l2 = result.model.l2 *= out.scale;
    result.summary.objective *= out.scale;
    CHECK(untruth(out.sample, c.options, result) == "");
  }
  CHECK(answers >= 0.98 * count);
}

TEST_CASE("cutting each row's time in two changes no weight, curve, metric or fold") {
  const Sample whole = make_sample(Loss::cox, 90, 4, 8);
  std::vector<int> twice(2 * whole.y.size());
  for (int k = 0; k < std::ssize(twice); ++k) twice[k] = k / 2;
  Sample cut = whole.select(twice);
  Vector start(twice.size(), -2);
  for (std::size_t k = 0; k < twice.size(); k += 2) {
    start[k + 1] = cut.y[k] = cut.y[k] * 0.6;
    cut.events[k] = 0;
  }
  const Stored stored(cut);
  const Data data = with_start(stored, start);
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
  const Sample sample = make_sample(Loss::cox, 20, 2, 1);
  Vector start(20, -1);
  start[7] = sample.y[7];
  CHECK_REFUSED(fit(with_start(Stored(sample), start), {.loss = Loss::cox}), "start of row 7 ");
  CHECK_REFUSED(fit(with_start(Stored(sample), {0, 0}), {.loss = Loss::cox}), "for 20 rows");
  CHECK_REFUSED(fit(with_start(Stored(make_sample(Loss::squared, 20, 2, 1)), start)),
                "start is for the cox loss");
}

}  // namespace
}  // namespace grnm::testing
