#include <Eigen/Dense>

#include "regression/checks.hpp"
#include "support/cases.hpp"
#include "support/thread_communicator.hpp"

namespace grnm::testing {
namespace {

Eigen::MatrixXd dense_of(const SparseRows& rows) {
  Eigen::MatrixXd dense = Eigen::MatrixXd::Zero(rows.rows(), rows.columns);
  for (std::int64_t i = 0; i < rows.rows(); ++i) {
    for (auto k = rows.offsets[i]; k < rows.offsets[i + 1]; ++k)
      dense(i, rows.indices[k]) = rows.values[k];
  }
  return dense;
}

TEST_CASE(
    "smoothing fills the gaps of a signal as the normal equations do, on each linear solver") {
  constexpr int n = 220;
  Random random(1);
  Sample sample{.rows = n, .columns = n, .x = std::vector<double>(std::size_t{n} * n)};
  Eigen::MatrixXd normal = Eigen::MatrixXd::Zero(n, n);
  Eigen::VectorXd pull = Eigen::VectorXd::Zero(n);
  for (int i = 0; i < n; ++i) {
    const int j = random.below(n);
    sample.at(i, j) = 1;
    sample.y.push_back(std::sin(j / 30.0) + random.normal() / 10);
    normal(j, j) += 1.0 / n;
    pull[j] += sample.y[i] / n;
  }
  FitOptions options{.intercept = false, .differences = differences(n, 2)};
  const Eigen::MatrixXd d = dense_of(options.differences);
  for (const double strength : {1e-6, 1.0, 1e4}) {
    const Eigen::VectorXd best = (normal + strength * d.transpose() * d).llt().solve(pull);
    for (const auto solver :
         {LinearSolver::automatic, LinearSolver::cholmod, LinearSolver::dense, LinearSolver::cg}) {
      INFO(strength, " ", name(solver));
      options.difference_l2 = strength;
      options.linear_solver = solver;
      const Fit result = fit(Stored(sample), options);
      CHECK(name(result.summary.status) == "converged");
      CHECK(name(result.summary.method) == "newton");
      CHECK(result.summary.gap.value_or(1) <= 1e-8);
      CHECK(distance(weights_of(result.model, n), {best.data(), n}) < 1e-3);
      if (solver != LinearSolver::automatic) CHECK(result.summary.linear_solver == solver);
    }
  }
}

// With D = I the penalty is l2, which the references know. A rotation of D's rows changes nothing,
// and gives them two entries each.
SparseRows rotated_identity(int n) {
  SparseRows rows{.columns = n};
  for (int j = 0; j + 1 < n; j += 2) {
    rows.add_row({{j, 0.6}, {j + 1, 0.8}});
    rows.add_row({{j, -0.8}, {j + 1, 0.6}});
  }
  if (n % 2 == 1) rows.add_row({{n - 1, 1.0}});
  return rows;
}

TEST_CASE("difference_l2 on a rotation is l2, with every loss and any options") {
  std::vector<Loss> losses(all_losses.begin(), all_losses.end());
  losses.insert(losses.end(), {Loss::cox, Loss::quantile, Loss::hinge});
  const int count = 8 * static_cast<int>(losses.size());
  int converged = 0;
  for (int seed = 0; seed < count; ++seed) {
    const Loss loss = losses[seed % losses.size()];
    const bool kinked = loss == Loss::quantile || loss == Loss::hinge;
    Case c = ordinary_case(seed,
                           !kinked ? loss : (loss == Loss::hinge ? Loss::logistic : Loss::squared));
    INFO(c.description, " as ", name(loss));
    c.options.loss = loss;
    c.options.standardize = false;
    c.options.penalty_factors.clear();
    if (seed % 5 == 0) c.options.max_iter = 1;
    if (seed % 7 == 0 && !kinked) c.options.group_l1 = 0.01;
    if (seed % 7 == 1 && loss != Loss::cox && c.sample.columns > 1 && c.options.lower.empty()) {
      c.options.constraints = {differences(c.sample.columns), {-0.1}, {}};
    }
    FitOptions smoothed = c.options;
    smoothed.differences = rotated_identity(c.sample.columns);
    smoothed.difference_l2 = Random(seed).power_of_ten(-4, 1);
    Fit result = fit(Stored(c.sample, c.layout), smoothed);
    CHECK(result.summary.gap.has_value());
    converged += result.summary.status == Status::converged || c.options.max_iter ? 1 : 0;
    c.options.l2 = result.model.l2 += std::exchange(result.model.difference_l2, 0);
    CHECK(untruth(c.sample, c.options, result) == "");
  }
  CHECK(converged >= 0.99 * count);
}

TEST_CASE("a direction that no difference sees can still have no minimum") {
  Sample sample = make_sample(Loss::logistic, 60, 4, 3);
  const FitOptions options{.differences = differences(4), .difference_l2 = 0.01};
  for (int i = 0; i < sample.rows; ++i) sample.at(i, 0) = sample.y[i] / 10;
  CHECK(name(fit(Stored(sample), options).summary.status) == "converged");
  for (int i = 0; i < sample.rows; ++i) sample.at(i, 0) = 100 * sample.y[i];
  CHECK(name(fit(Stored(sample), options).summary.status) == "no_minimum");
}

TEST_CASE("a path over difference_l2 starts nearly flat, and agrees with single fits and ranks") {
  const Sample sample = make_sample(Loss::poisson, 80, 12, 2);
  FitOptions options{.loss = Loss::poisson, .threads = 1, .differences = differences(12)};
  const auto fits = path(Stored(sample), options, {.count = 5, .over = Strength::difference_l2});
  const auto roughness = [&](const Fit& point) {
    const std::vector<double> w = weights_of(point.model, 12);
    return (dense_of(options.differences) * Eigen::Map<const Eigen::VectorXd>(w.data(), 12)).norm();
  };
  CHECK(roughness(fits.front()) < 0.01 * roughness(fits.back()));
  const auto cv = cross_validate(Stored(sample), options, {.difference_l2 = {1e3, 1e-3, 0}});
  CHECK(cv.over == Strength::difference_l2);
  CHECK(name(cv.status) == "converged");
  CHECK(cv.mean[1] < cv.mean[0]);
  for (const Fit& point : fits) {
    options.difference_l2 = point.model.difference_l2;
    check_same_optimum(fit(Stored(sample), options), point, 2e-8);
  }
  Fit shared;
  run_ranks(2, [&](Communicator& ranks) {
    FitOptions own = options;
    own.communicator = &ranks;
    const Fit mine = fit(Stored(sample.slice(40 * ranks.rank(), 40 * (ranks.rank() + 1))), own);
    if (ranks.rank() == 0) shared = mine;
  });
  check_same_optimum(shared, fits.back(), 2e-8);
}

TEST_CASE("difference_l2 smooths each output, goes with difference_l1, and needs its matrix") {
  const Sample sample = make_sample(Loss::squared, 40, 6, 4);
  const Stored stored(sample);
  FitOptions options{.differences = differences(6), .difference_l2 = 0.3};
  std::vector<double> twice;
  for (const double y : sample.y) twice.insert(twice.end(), {y, -y});
  Data both = stored;
  both.y = twice;
  both.outputs = 2;
  CHECK(relative(fit(both, options).summary.objective, 2 * fit(stored, options).summary.objective) <
        2e-8);

  options.differences = rotated_identity(6);
  options.difference_l1 = 0.05;
  FitOptions ridge = options;
  ridge.l2 = std::exchange(ridge.difference_l2, 0);
  check_same_optimum(fit(stored, options), fit(stored, ridge), 2e-8);

  CHECK_REFUSED(fit(stored, {.difference_l2 = 1}), "difference_l2 needs differences");
  CHECK_REFUSED(fit(stored, {.differences = differences(5), .difference_l2 = 1}), "has 5 columns");
  CHECK_REFUSED(fit(stored, {.differences = differences(6), .difference_l2 = -1}), "difference_l2");
  CHECK_REFUSED(
      fit(stored, {.solver = Solver::fista, .differences = differences(6), .difference_l2 = 1}),
      "needs the newton solver");
}

}  // namespace
}  // namespace grnm::testing
