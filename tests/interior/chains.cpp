#include "regression/checks.hpp"

namespace grnm::testing {
namespace {

// Each row has one entry. Unless `full`, some levels have no row, and the entries are not 1.
Sample levels(Random& random, int columns, bool full) {
  Sample sample{.rows = full ? 2 * columns : columns + 2, .columns = columns};
  sample.outputs = random.chance(0.2) ? 2 : 1;
  sample.x.resize(static_cast<std::size_t>(sample.rows) * columns);
  const double unit = random.power_of_ten(-3, 3);
  const bool ties = random.chance(0.3);
  for (int i = 0; i < sample.rows; ++i) {
    sample.at(i, full ? i % columns : random.below(columns)) = full ? 1 : random.uniform(-1, 3);
    for (int c = 0; c < sample.outputs; ++c) {
      sample.y.push_back(unit * (ties ? random.below(4) : random.normal()));
    }
  }
  return sample;
}

// Rows of any scale that rise, fall, tie or say nothing, in any order and with repeats.
LinearConstraints random_order(Random& random, int columns) {
  LinearConstraints result{{.columns = columns}};
  for (int k = 0; k < columns; ++k) {
    const int j = random.below(columns - 1);
    const double scale = random.pick({1.0, -1.0, 0.3, 1e4});
    result.matrix.add_row({{j, -scale}, {j + 1, scale}});
    result.lower.push_back(random.pick({0.0, 0.0, -unbounded}));
    result.upper.push_back(random.pick({0.0, unbounded, unbounded, unbounded}));
  }
  return result;
}

// Pools adjacent violators, in long double.
std::vector<double> pooled(const std::vector<double>& y) {
  std::vector<std::pair<long double, int>> pools;  // A sum and a count.
  for (const double value : y) {
    std::pair<long double, int> pool{value, 1};
    while (!pools.empty() && pools.back().first * pool.second > pool.first * pools.back().second) {
      pool = {pool.first + pools.back().first, pool.second + pools.back().second};
      pools.pop_back();
    }
    pools.push_back(pool);
  }
  std::vector<double> w;
  for (const auto& [sum, count] : pools) w.insert(w.end(), count, static_cast<double>(sum / count));
  return w;
}

Fit fit_series(const std::vector<double>& y, FitOptions options) {
  const SparseRows x = differences(std::ssize(y), 0);
  options.loss = Loss::squared;
  options.intercept = false;
  return fit({{Layout::csr, x.columns, x.columns, x.values, x.indices, std::span(x.offsets)}, y},
             options);
}

TEST_CASE("one pass solves a random chain, as the barrier solver does") {
  int by_chain = 0;
  const int count = case_count(150);
  for (int seed = 0; seed < count; ++seed) {
    CAPTURE(seed);
    Random random(seed);
    const int columns = 3 + random.below(12);
    const bool full = random.chance(0.5);
    Sample sample = levels(random, columns, full);
    const double unit = std::abs(sample.y[0]) + std::abs(sample.y[1]) + 1e-3;
    FitOptions options{.loss = Loss::squared, .intercept = false};
    const int kind = random.below(3);
    if (kind != 0) options.constraints = random_order(random, columns);
    if (kind != 1) {
      options.differences = differences(columns);
      options.difference_l1 = unit * random.power_of_ten(-3, 0);
    }
    if (full && random.chance(0.5)) {
      options.l1 = unit * random.pick({0.0, 0.01});
      options.lower = {random.pick({-unbounded, 0.0, -0.1 * unit})};
    } else {
      for (int i = 0; i < sample.rows; ++i) sample.weights.push_back(random.power_of_ten(-3, 1));
      options.intercept = full && random.chance(0.5);
    }
    if (!options.intercept && random.chance(0.3)) options.l2 = random.power_of_ten(-3, 0);
    const Fit found = fit(Stored(sample, all_layouts.at(random.below(4))), options);
    CHECK(fault(sample, options, found) == "");
    by_chain += static_cast<int>(found.summary.method == Method::chain);
  }
  CHECK(by_chain >= 0.97 * count);
}

TEST_CASE("a long monotone fit is that of pooling, also far from zero") {
  constexpr int size = 20000;
  for (const double offset : {0.0, 1e7}) {
    std::vector<double> y = Random(1).normals(size);
    for (int j = 0; j < size; ++j) y[j] += offset + 2e-4 * j;
    const Fit found = fit_series(y, {.constraints = {differences(size), {0}}});
    CHECK(name(found.summary.status) == "converged");
    CHECK(name(found.summary.method) == "chain");
    CHECK(found.summary.factorizations == 0);
    const std::vector<double> w = weights_of(found.model, size);
    CHECK(std::ranges::is_sorted(w));
    CHECK(distance(w, pooled(y)) < 1e-12);
  }
}

TEST_CASE("what is no chain goes to the interior point method") {
  const std::vector<double> y = Random(2).normals(30);
  const FitOptions fused{.differences = differences(30), .difference_l1 = 0.02};
  const Fit exact = fit_series(y, fused);
  CHECK(name(exact.summary.method) == "chain");

  FitOptions named = fused;
  named.linear_solver = LinearSolver::cholmod;
  FitOptions uneven = fused;
  uneven.lower.assign(30, -10);
  uneven.lower[3] = -20;
  FitOptions slack = fused;
  slack.constraints = {differences(30), {-100}};
  for (const FitOptions& options : {named, uneven, slack}) {
    const Fit found = fit_series(y, options);
    CHECK(name(found.summary.method) == "interior-point");
    CHECK(distance(weights_of(found.model, 30), weights_of(exact.model, 30)) < 1e-9);
  }
}

}  // namespace
}  // namespace grnm::testing
