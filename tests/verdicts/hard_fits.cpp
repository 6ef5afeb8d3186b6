// Fits whose verdict must not depend on a unit, an outlier or the length of a chain.

#include "regression/checks.hpp"
#include "support/crossed_cases.hpp"
#include "support/reference.hpp"
#include "verdicts/known.hpp"

namespace grnm::testing {
namespace {

Sample with_labels_times(Sample sample, double unit) {
  for (double& y : sample.y) y *= unit;
  return sample;
}

// The least-squares polynomial with this many terms, on equally spaced points.
std::vector<double> polynomial_through(const std::vector<double>& y, int terms) {
  const auto power = [&](std::size_t i, int k) {
    return std::pow(2.0L * i / (y.size() - 1) - 1, k);
  };
  Reals gram(static_cast<std::size_t>(terms) * terms);
  Reals moments(terms);
  for (std::size_t i = 0; i < y.size(); ++i) {
    for (int k = 0; k < terms * terms; ++k) gram[k] += power(i, k / terms + k % terms);
    for (int k = 0; k < terms; ++k) moments[k] += power(i, k) * y[i];
  }
  const Reals factors = solve_symmetric(gram, moments);
  std::vector<double> values(y.size());
  for (std::size_t i = 0; i < y.size(); ++i) {
    for (int k = 0; k < terms; ++k) values[i] += static_cast<double>(factors[k] * power(i, k));
  }
  return values;
}

TEST_CASE("constraints that contradict each other are infeasible in any unit of y") {
  for (const double unit : {1.0, 1e10, 1e12, 1e-12}) {
    CAPTURE(unit);
    const Sample sample = with_labels_times(make_sample(Loss::squared, 200, 4, 1, 1), unit);
    for (const FitOptions& options :
         {FitOptions{.lower = {0}, .upper = {1}, .constraints = sums_to(4, {4.1})},
          FitOptions{.constraints = sums_to(4, {1, 2})}}) {
      const Fit result = fit(Stored(sample), options);
      CHECK(name(result.summary.status) == "infeasible");
      CHECK(untruth(sample, options, result) == "");
    }
  }
}

TEST_CASE("the unit of y moves only the intercept of a constrained gamma fit") {
  const Sample sample = make_sample(Loss::gamma, 200, 4, 2, 1);
  const FitOptions options{.loss = Loss::gamma, .constraints = sums_to(4, {1})};
  const Fit plain = sound_fit(sample, options);
  for (const double unit : {1e-13, 1e13}) {
    const Fit scaled = sound_fit(with_labels_times(sample, unit), options);
    check_same_optimum(scaled, plain);
    CHECK(std::abs(scaled.model.intercepts[0] - plain.model.intercepts[0] - std::log(unit)) < 1e-3);
  }
}

TEST_CASE("bounds of 1e300 are as good as none") {
  const Sample sample = make_sample(Loss::squared, 200, 4, 3, 1);
  for (FitOptions options :
       {FitOptions{.loss = Loss::quantile}, FitOptions{.constraints = sums_to(4, {1})}}) {
    const Fit free = sound_fit(sample, options);
    options.lower = {-1e300};
    options.upper = {1e300};
    check_same_optimum(fit(Stored(sample), options), free);
  }
}

TEST_CASE("a robust fit does not depend on how far out an outlier lies") {
  for (const Loss loss : {Loss::quantile, Loss::huber}) {
    Sample sample = make_sample(Loss::squared, 300, 3, 4, 1);
    sample.y[0] = 100;
    const Fit near = sound_fit(sample, {.loss = loss, .tol = 1e-11});
    for (const double far : {999999999.0, 1e15}) {
      INFO(name(loss), " ", far);
      sample.y[0] = far;
      CHECK(distance(sound_fit(sample, {.loss = loss}).model.values, near.model.values) < 1e-4);
    }
  }
}

TEST_CASE("many equalities are met when the columns' units run from 1e-3 to 1e3") {
  constexpr int columns = 40;
  for (int seed = 0; seed < 6; ++seed) {
    CAPTURE(seed);
    Sample sample = make_sample(Loss::squared, 100, columns, seed, 1);
    Random random(seed);
    std::vector<double> inside = random.normals(columns);
    for (int j = 0; j < columns; ++j) {
      const double unit = std::pow(10, 6.0 * j / (columns - 1) - 3);
      inside[j] /= unit;
      for (int i = 0; i < sample.rows; ++i) sample.at(i, j) *= unit;
    }
    LinearConstraints equalities{{.columns = columns}};
    for (int k = 0; k < columns - 2; ++k) {
      std::vector<SparseRows::Entry> row(columns);
      double& limit = equalities.lower.emplace_back();
      for (int j = 0; j < columns; ++j) {
        row[j] = {j, random.normal()};
        limit += row[j].second * inside[j];
      }
      equalities.matrix.add_row(row);
    }
    equalities.upper = equalities.lower;
    sound_fit(sample, {.constraints = equalities});
  }
}

TEST_CASE("a portfolio of more assets than days has no risk") {
  Sample sample = make_sample(Loss::squared, 20, 50, 5, 1);
  for (int j = 0; j < sample.columns; ++j) {
    double mean = 0;
    for (int i = 0; i < sample.rows; ++i) mean += sample.at(i, j) / sample.rows;
    for (int i = 0; i < sample.rows; ++i) sample.at(i, j) = 0.01 * (sample.at(i, j) - mean);
  }
  sample.y.assign(sample.rows, 0);
  const Fit result = sound_fit(
      sample,
      {.loss = Loss::squared, .intercept = false, .lower = {0}, .constraints = sums_to(50, {1})});
  CHECK(result.summary.objective < 1e-28);
}

TEST_CASE("a fused lasso moves with the level of its series") {
  std::vector<double> y = Random(6).normals(500);
  std::partial_sum(y.begin(), y.end(), y.begin());
  const Fit near = smooth_series(y, 1, 0.2);
  for (double& value : y) value += 1e6;
  Fit far = smooth_series(y, 1, 0.2);
  check_same_optimum(far, near);
  for (double& value : far.model.values) value -= 1e6;
  CHECK(distance(far.model.values, near.model.values) < 1e-6);
}

TEST_CASE("a huge constant column that can absorb a constraint leaves the gap true") {
  for (int seed = 0; seed < 6; ++seed) {
    CAPTURE(seed);
    Sample sample = make_sample(Loss::huber, 60, 4, seed, 1);
    const double least = sound_fit(sample, {.loss = Loss::huber}).summary.objective;
    Sample wider{.rows = 60, .columns = 5, .y = sample.y};
    for (int i = 0; i < sample.rows; ++i) {
      for (int j = 0; j < 4; ++j) wider.x.push_back(sample.at(i, j) * std::pow(1e-2, j - 1));
      wider.x.push_back(0x1p23);
    }
    const FitOptions options{.loss = Loss::huber, .constraints = sums_to(5, {-1e5})};
    const Summary found = fit(Stored(wider), options).summary;
    CHECK(found.objective * (1 - found.gap.value()) <= least * (1 + 1e-9));
  }
}

TEST_CASE("a strong penalty on a long chain of differences leaves the least-squares polynomial") {
  for (const int order : {2, 3}) {
    const int count = order == 2 ? 20000 : 2000;
    CAPTURE(order);
    std::vector<double> y = Random(7).normals(count);
    for (int i = 0; i < count; ++i) y[i] = 0.2 * y[i] + std::sin(6.0 * i / count);
    const std::vector<double> right = polynomial_through(y, order);
    // The multipliers of the differences are repeated sums of the residuals, and bound the penalty.
    std::vector<double> sums(count);
    for (int i = 0; i < count; ++i) sums[i] = (y[i] - right[i]) / count;
    for (int k = 0; k < order; ++k) std::partial_sum(sums.begin(), sums.end(), sums.begin());
    const auto [low, high] = std::ranges::minmax(sums);
    const Fit result = smooth_series(y, order, 2 * std::max(-low, high));
    CHECK(result.summary.gap <= 1e-6);
    CHECK(distance(weights_of(result.model, count), right) < 1e-3);
  }
}

TEST_CASE("a weak ridge on wide data in large units gives the closed form in few steps") {
  Sample sample = make_sample(Loss::squared, 30, 200, 8, 1);
  for (double& x : sample.x) x *= 1e6;
  // w = X'(XX' + I)^-1 y.
  Reals kernel(static_cast<std::size_t>(sample.rows) * sample.rows);
  for (int k = 0; k < std::ssize(kernel); ++k) {
    const auto [a, b] = std::div(k, sample.rows);
    kernel[k] = a == b ? 1 : 0;
    for (int j = 0; j < sample.columns; ++j) kernel[k] += Real{sample.at(a, j)} * sample.at(b, j);
  }
  const Reals dual = solve_symmetric(kernel, {sample.y.begin(), sample.y.end()});
  std::vector<double> right(sample.columns);
  for (int k = 0; k < std::ssize(sample.x); ++k) {
    right[k % sample.columns] += static_cast<double>(sample.x[k] * dual[k / sample.columns]);
  }
  const Fit result =
      fit(Stored(sample, Layout::row_major), {.l2 = 1.0 / sample.rows, .intercept = false});
  CHECK(name(result.summary.status) == "converged");
  CHECK(result.summary.iterations <= 100);
  CHECK(distance(result.model.values, right) < 1e-4);
}

TEST_CASE("a lasso on the raw powers of a column ends promptly") {
  Random random(9);
  Sample sample{200, 10};
  for (int i = 0; i < sample.rows; ++i) {
    const double x = random.uniform(0, 100);
    for (int j = 0; j < sample.columns; ++j) sample.x.push_back(std::pow(x, j + 1));
    sample.y.push_back(std::sin(x / 15) + 0.1 * random.normal());
  }
  const Fit result = fit(Stored(sample), {.l1 = 0.01});
  CHECK(result.summary.iterations <= 200);
  CHECK(untruth(sample, {}, result) == "");
  CHECK(relative(result.summary.objective, Reference(sample, {}, result.model).minimise()) < 1e-6);
}

TEST_CASE("a weak penalty is proved although the rounding of the scores outweighs it") {
  for (const int seed : {1, 2, 3}) {
    CAPTURE(seed);
    const Sample sample = with_labels_times(make_sample(Loss::squared, 40, 6, seed, 1), 1e11);
    sound_fit(sample, {.loss = Loss::huber, .l1 = 0.01});
    sound_fit(sample, {.loss = Loss::huber, .groups = {0, 0, 1, 1, 2, 2}, .group_l1 = 0.01});
  }
}

TEST_CASE("a direction of recession is found where constraints hide it from the steps") {
  for (const int seed : {2, 234, 340, 388, 572, 665}) {
    const CrossedCase c = crossed_case(seed, Level::awkward);
    INFO(c.description);
    const Fit result = c.run().at(0);
    CHECK(name(result.summary.status) == "no_minimum");
    CHECK(untruth(c.sample, c.options, result) == "");
  }
}

TEST_CASE("a level whose counts are all zero is named as the cause of no minimum") {
  Random random(10);
  Sample sample{300, 7};
  for (int i = 0; i < sample.rows; ++i) {
    const int level = 1 + i % 6;
    sample.x.push_back(random.normal());
    for (int j = 1; j < sample.columns; ++j) sample.x.push_back(j == level ? 1 : 0);
    sample.y.push_back(level == 3 ? 0 : random.below(4));
  }
  const Summary summary = fit(Stored(sample), {.loss = Loss::poisson}).summary;
  CHECK(name(summary.status) == "no_minimum");
  CHECK(summary.diverging == std::vector<std::int64_t>{4});
  CHECK(summary.message.find("feature 4") != std::string::npos);
}

}  // namespace
}  // namespace grnm::testing
