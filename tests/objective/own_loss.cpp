#include <atomic>
#include <grnm/autodiff.hpp>

#include "regression/checks.hpp"
#include "support/cases.hpp"
#include "support/thread_communicator.hpp"

namespace grnm::testing {
namespace {

using Score = autodiff::Jet<1>;

double x_log_x(double x) { return x == 0 ? 0 : x * std::log(x); }

OwnLoss own_huber(double width) {
  return autodiff::loss(
      [=](Score z, double y) {
        const Score r = abs(z - y);
        return r <= width ? r * r / 2 : width * (r - width / 2);
      },
      [=](double t, double y) { return std::abs(t) <= width ? t * (t / 2 + y) : unbounded; });
}

// A built-in loss, written again with its conjugate.
OwnLoss rewritten(Loss loss, double width = 1) {
  if (loss == Loss::squared || loss == Loss::huber) {
    return own_huber(loss == Loss::huber ? width : std::numeric_limits<double>::max());
  }
  if (loss == Loss::logistic) {
    return autodiff::loss([](Score z, double y) { return softplus(-y * z); },
                          [](double t, double y) {
                            const double a = -y * t;
                            return a >= 0 && a <= 1 ? x_log_x(a) + x_log_x(1 - a) : unbounded;
                          });
  }
  if (loss == Loss::squared_hinge) {
    return autodiff::loss(
        [](Score z, double y) { return square(max(1 - y * z, 0)); },
        [](double t, double y) { return y * t <= 0 ? t * (y + t / 4) : unbounded; });
  }
  return autodiff::loss(
      [](Score z, double y) {
        if (y == 0) return exp(z);
        const Score r = z - std::log(y);
        return y * (expm1(r) - r);
      },
      [](double t, double y) { return t >= -y ? x_log_x(t + y) - t - x_log_x(y) : unbounded; });
}

constexpr std::array rewritten_losses = {Loss::logistic, Loss::huber, Loss::poisson, Loss::squared,
                                         Loss::squared_hinge};

FitOptions with_own(FitOptions options, OwnLoss own) {
  options.loss = Loss::automatic;
  options.own_loss = std::move(own);
  return options;
}

FitOptions with_own(const FitOptions& options) {
  return with_own(options, rewritten(options.loss, options.delta));
}

// Returns the share of the cases that end as they do with the built-in loss.
double judge_rewritten(Case (*make)(std::uint64_t, Loss), int count, bool cut_short) {
  double alike = 0;
  for (int seed = 0; seed < count; ++seed) {
    Case c = make(seed, rewritten_losses.at(seed % rewritten_losses.size()));
    INFO(c.description);
    if (cut_short) c.options.max_iter = seed % 4;
    const Stored data(c.sample, c.layout);
    const Fit built_in = fit(data, c.options);
    FitOptions options = with_own(c.options);
    options.own_loss.block_rows = seed % 3 == 0 ? 7 : 1000;
    Fit own = fit(data, options);
    CHECK(own.model.loss == Loss::own);
    if (seed % 2 == 0) {
      options.own_loss.conjugate = {};
      const Fit without = fit(data, options);
      CHECK_FALSE(without.summary.gap.has_value());
      CHECK(without.summary.status == own.summary.status);
      CHECK(without.summary.objective == doctest::Approx(own.summary.objective).epsilon(1e-8));
    }
    own.model.loss = built_in.model.loss;
    own.model.labels = built_in.model.labels;
    CHECK(untruth(c.sample, c.options, own) == "");
    alike += own.summary.status == built_in.summary.status ? 1 : 0;
  }
  return alike / count;
}

TEST_CASE("a loss of one's own is solved as the built-in one is, with any options") {
  CHECK(judge_rewritten(ordinary_case, 150, false) >= 0.99);
  CHECK(judge_rewritten(wide_case, 30, false) >= 0.96);
  CHECK(judge_rewritten(nasty_case, 80, false) >= 0.95);
  judge_rewritten(nasty_case, 40, true);
}

TEST_CASE("a loss of one's own takes every solver, constraints, groups and differences") {
  for (const Loss loss : rewritten_losses) {
    INFO(name(loss));
    const Stored data(make_sample(loss, 70, 6, 3));
    std::vector<FitOptions> all;
    for (const Solver solver : {Solver::fista, Solver::cd, Solver::prox_newton, Solver::admm}) {
      all.push_back({.l1 = 0.01, .l2 = 0.01, .solver = solver});
    }
    all.push_back({.groups = {0, 0, 1, 1, 2, 2}, .group_l1 = 0.02});
    all.push_back({.differences = differences(6), .difference_l1 = 0.02});
    all.push_back({.l1 = 0.01, .constraints = {differences(6), {0}, {}}});
    for (FitOptions& options : all) {
      options.loss = loss;
      const Fit own = fit(data, with_own(options));
      const Fit built_in = fit(data, options);
      check_same_optimum(own, built_in, 2e-8);
      CHECK(own.summary.gap.value_or(1) <= 1e-8);
    }
  }
}

TEST_CASE("a loss of one's own has paths, cross-validation and metrics") {
  const Stored data(make_sample(Loss::logistic, 90, 30, 5));
  const FitOptions options{.loss = Loss::logistic};
  CvOptions folds;
  for (int i = 0; i < 90; ++i) folds.fold_of_row.push_back(i % 3);
  const PathOptions grid{.count = 6, .min_rel = 0.05};
  const CrossValidation own = cross_validate(data, with_own(options), grid, folds);
  const CrossValidation built_in = cross_validate(data, options, grid, folds);
  CHECK(distance(own.grid, built_in.grid) < 1e-10);
  CHECK(distance(own.mean, built_in.mean) < 1e-4);
  check_same_optimum(path(data, with_own(options), grid).back(), path(data, options, grid).back(),
                     2e-8);

  Model model = own.fit.model;
  CHECK(predict(model, data) == predict(model, data, Prediction::scores));
  CHECK(evaluate(model, data).back().name == "mean_loss");
  CHECK(relative(evaluate(model, data).back().value,
                 evaluate(built_in.fit.model, data).back().value) < 1e-4);
  model.own_loss = {};
  CHECK(evaluate(model, data).back().name == "r2");
}

TEST_CASE("the plainest formula of the logistic loss serves, and separable classes are noticed") {
  const OwnLoss plain = autodiff::loss([](auto z, double y) { return log(1 + exp(-y * z)); });
  Sample sample = make_sample(Loss::logistic, 80, 4, 2);
  const FitOptions options{.l1 = 1e-3};
  check_same_optimum(fit(Stored(sample), with_own(options, plain)), fit(Stored(sample), options));
  for (int i = 0; i < sample.rows; ++i) sample.at(i, 2) = i < 5 ? sample.y[i] : 0;
  const Summary summary = fit(Stored(sample), with_own({}, plain)).summary;
  CHECK(name(summary.status) == "no_minimum");
  CHECK(summary.diverging == std::vector<std::int64_t>{3});
}

// The squared loss, with `spoil` applied to each row's loss, slope and curvature.
OwnLoss spoiled(const std::function<void(double y, double&, double&, double&)>& spoil) {
  return {[=](auto z, auto y, auto value, auto slope, auto curvature) {
    for (std::size_t i = 0; i < z.size(); ++i) {
      slope[i] = z[i] - y[i];
      value[i] = slope[i] * slope[i] / 2;
      curvature[i] = 1;
      spoil(y[i], value[i], slope[i], curvature[i]);
    }
  }};
}

TEST_CASE("wrong derivatives, kinks and a lack of convexity are refused before the solve") {
  const Stored data(make_sample(Loss::squared, 50, 3, 1));
  const auto run = [&](const OwnLoss& own) { return fit(data, {.l1 = 0.01, .own_loss = own}); };
  CHECK_REFUSED(run(spoiled([](double, double&, double& s, double&) { s *= 1.001; })),
                "the slope of row");
  CHECK_REFUSED(run(spoiled([](double, double&, double&, double& c) { c = 1.01; })),
                "the curvature of row");
  CHECK_REFUSED(run(spoiled([](double, double& f, double&, double&) { f -= 1; })),
                "must not be negative");
  CHECK_REFUSED(run(autodiff::loss([](Score z, double y) { return log1p(square(z - y)); })),
                "must be convex");
  CHECK_REFUSED(run(autodiff::loss([](Score z, double y) { return abs(z - y); })), "kink");
  CHECK_REFUSED(run(autodiff::loss([](Score z, double y) { return max(1 - y * z, 0); })), "kink");
  CHECK_REFUSED(fit(data, {.loss = Loss::own}), "give own_loss");
  CHECK_REFUSED(fit(data, {.loss = Loss::huber, .own_loss = own_huber(1)}), "not both");
  CHECK_REFUSED(c1_bound(data, {.own_loss = own_huber(1)}), "give a number");
}

TEST_CASE("a fault in one row names it, on every process, unless the row has no weight") {
  Sample sample = make_sample(Loss::squared, 900, 3, 1);
  const double marked = sample.y[777] = 0.123;
  const std::vector<OwnLoss> faults = {
      spoiled([=](double y, double& f, double&, double&) { f = y == marked ? NAN : f; }),
      spoiled([=](double y, double&, double& s, double&) { s = y == marked ? NAN : s; }),
      spoiled([=](double y, double&, double&, double& c) { c = y == marked ? -1 : c; }),
      spoiled([=](double y, double&, double&, double&) {
        if (y == marked) throw std::domain_error("no such label");
      })};
  for (const OwnLoss& own : faults) {
    CHECK_REFUSED(fit(Stored(sample), {.threads = 2, .own_loss = own}), "row 777 ");
    std::atomic<int> told = 0;
    run_ranks(2, [&](Communicator& ranks) {
      const Stored mine(sample.slice(450 * ranks.rank(), 450 * (ranks.rank() + 1)));
      try {
        fit(mine, {.threads = 1, .communicator = &ranks, .own_loss = own});
      } catch (const Error& error) {
        told += std::string(error.what()).find("row 777 ") != std::string::npos ? 1 : 0;
      }
    });
    CHECK(told == 2);
    Sample without = sample;
    without.weights.assign(900, 1);
    without.weights[777] = 0;
    check_same_optimum(fit(Stored(without), {.own_loss = own}), fit(Stored(without)));
  }
  try {
    fit(Stored(sample), {.own_loss = faults.back()});
  } catch (const Error& error) {
    CHECK_THROWS_AS(std::rethrow_if_nested(error), std::domain_error);
  }
}

TEST_CASE("processes that share the rows of a loss of one's own reach the same optimum") {
  const Sample sample = make_sample(Loss::poisson, 600, 8, 4);
  const FitOptions options{.loss = Loss::poisson, .l1_rel = 0.05, .threads = 1};
  const std::array cuts = {0, 0, 400, 600};
  std::vector<Fit> fits(3);
  run_ranks(3, [&](Communicator& ranks) {
    FitOptions own = with_own(options);
    own.communicator = &ranks;
    const int rank = ranks.rank();
    fits[rank] = fit(Stored(sample.slice(cuts.at(rank), cuts.at(rank + 1))), own);
  });
  CHECK(fits[0].model.values == fits[2].model.values);
  check_same_optimum(fits[0], fit(Stored(sample), options), 2e-8);
}

TEST_CASE("a wrong conjugate is refused, or at least proves nothing false") {
  Sample sample = make_sample(Loss::huber, 600, 5, 6);
  const double marked = sample.y[333] = 0.123;
  const FitOptions options{.loss = Loss::huber, .l1 = 0.01, .delta = 0.1};
  const auto with_conjugate = [&](const std::function<double(double t, double y)>& conjugate) {
    FitOptions own = with_own(options);
    own.own_loss.conjugate = [=](auto theta, auto y, auto value) {
      for (std::size_t i = 0; i < y.size(); ++i) value[i] = conjugate(theta[i], y[i]);
    };
    return own;
  };
  const Stored data(sample);
  CHECK_REFUSED(fit(data, with_conjugate([](double t, double y) { return t * (t + y); })),
                "the conjugate at");
  CHECK_REFUSED(fit(data, with_conjugate([](double, double) { return NAN; })), "the conjugate at");
  const auto one_row = [=](double t, double y) { return t * (t / 2 + y) - (y == marked ? 50 : 0); };
  CHECK_REFUSED(fit(data, with_conjugate(one_row)), "row 333 ");

  // This one meets Fenchel's equality at every slope, and errs only outside its domain.
  FitOptions no_domain = with_conjugate(
      [](double t, double y) { return t * (t / 2 + y) - 1e9 * std::max(std::abs(t) - 0.1, 0.0); });
  const double optimum = fit(data, options).summary.objective;
  no_domain.callback = [&](const Iteration& at) {
    CHECK(at.objective * (1 - at.gap.value_or(0)) <= optimum * (1 + 1e-12));
    return true;
  };
  CHECK(relative(fit(data, no_domain).summary.objective, optimum) < 2e-8);
}

}  // namespace
}  // namespace grnm::testing
