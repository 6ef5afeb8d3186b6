// Methods that start only on problems larger than the random cases. Another method checks each.

#include "regression/checks.hpp"
#include "support/reference.hpp"
#include "verdicts/known.hpp"

namespace grnm::testing {
namespace {

// The gap must leave room for the other method's objective. Both are computed outside the library.
void check_against(const Sample& sample, const FitOptions& options, const Fit& ours,
                   const Fit& other) {
  REQUIRE(name(ours.summary.status) == "converged");
  REQUIRE(name(other.summary.status) == "converged");
  const double objective = Reference(sample, options, ours.model).objective();
  const double least = Reference(sample, options, other.model).objective();
  CHECK(std::abs(ours.summary.objective / objective - 1) < 1e-11);
  CHECK(objective * (1 - ours.summary.gap.value() - 1e-12) <= least);
  CHECK(objective <= least * (1 + options.tol));
}

TEST_CASE("sweeps over the rows, and the working set after them, keep the gap true") {
  int by_sweeps = 0;
  for (int seed = 0; seed < case_count(16); ++seed) {
    CAPTURE(seed);
    Random random(seed);
    const Loss loss = random.pick({Loss::hinge, Loss::quantile});
    Sample sample = make_sample(loss, 3000, 60, seed, random.pick({0.1, 1.0}));
    for (int i = 0; i < sample.rows && seed % 3 == 0; ++i) sample.weights.push_back(i % 4);
    if (random.chance(0.3)) sample.offsets = random.normals(sample.rows);
    FitOptions options{
        .loss = loss, .l1 = random.pick({0.0, 1e-3}), .l2 = random.pick({0.0, 0.01})};
    options.intercept = random.chance(0.7);
    options.standardize = random.chance(0.3);
    options.tol = random.pick({1e-3, 1e-8});
    if (random.chance(0.3)) options.lower = {-0.1};
    const Stored data(sample, all_layouts.at(seed % 4));
    const Fit ours = fit(data, options);
    by_sweeps += static_cast<int>(ours.summary.method == Method::dual_cd);
    FitOptions interior = options;
    interior.linear_solver = LinearSolver::dense;
    interior.tol = 1e-9;
    check_against(sample, options, ours, fit(data, interior));
  }
  CHECK(by_sweeps > 0);
}

// A few spikes, blurred by a Gaussian.
Sample blurred_spikes(int size, double width) {
  Sample sample{.rows = size, .columns = size};
  sample.x.resize(static_cast<std::size_t>(size) * size);
  Random random(1);
  for (int i = 0; i < size; ++i) {
    sample.y.push_back(0.01 * random.normal());
    for (int j = 0; j < size; ++j) {
      const double far = (i - j) / width;
      if (std::abs(far) < 5) sample.at(i, j) = std::exp(-far * far / 2);
      if (j % 11 == 0) sample.y.back() += std::sin(j) * sample.at(i, j);
    }
  }
  return sample;
}

TEST_CASE("a deconvolution takes few factorisations at any conditioning") {
  for (const double width : {2.0, 5.0}) {
    for (const bool bounded : {false, true}) {
      CAPTURE(width);
      CAPTURE(bounded);
      const Sample sample = blurred_spikes(1500, width);
      FitOptions options{.l1 = 1e-6};
      if (bounded) options.lower = {-0.5};
      const Fit ours = fit(Stored(sample), options);
      CHECK(ours.summary.factorizations < 150);
      FitOptions interior = options;
      interior.constraints = sums_to(sample.columns, {-1e6});
      interior.constraints.upper = {1e6};
      check_against(sample, options, ours, fit(Stored(sample), interior));
    }
  }
}

TEST_CASE("a wide multi-task lasso agrees with FISTA") {
  Sample sample = make_sample(Loss::squared, 40, 300, 1, 1);
  sample.outputs = 12;
  sample.y = Random(2).normals(static_cast<std::size_t>(sample.rows) * sample.outputs);
  const FitOptions options{.group_l1 = 0.01};
  FitOptions proximal = options;
  proximal.solver = Solver::fista;
  check_against(sample, options, fit(Stored(sample), options), fit(Stored(sample), proximal));
}

}  // namespace
}  // namespace grnm::testing
