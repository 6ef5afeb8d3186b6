#include "regression/checks.hpp"

namespace grnm::testing {
namespace {

TEST_CASE("a fit cut short in any way says so, with a true gap") {
  for (const Loss loss : all_losses) {
    INFO(name(loss));
    const Sample sample = make_sample(loss, 40, loss == Loss::multinomial ? 20 : 50, 1);
    const FitOptions base{.loss = loss, .l1 = 0.02, .tol = 1e-13};
    const auto check = [&](const FitOptions& options, Status status, int iterations) {
      const Fit result = fit(Stored(sample), options);
      CHECK(name(result.summary.status) == name(status));
      CHECK(result.summary.iterations == iterations);
      CHECK(result.summary.gap > options.tol);
      CHECK(untruth(sample, options, result) == "");
    };
    FitOptions options = base;
    options.max_iter = 1;
    check(options, Status::iteration_limit, 1);
    options = base;
    options.max_time = 0;
    check(options, Status::time_limit, 0);
    options = base;
    options.interrupt = [] { return true; };
    check(options, Status::interrupted, 0);
    options = base;
    options.callback = [](const Iteration& iterate) { return iterate.iteration < 1; };
    check(options, Status::interrupted, 1);
  }
}

TEST_CASE("every iterate that a callback sees has a true gap and a model to go on from") {
  const Sample sample = make_sample(Loss::logistic, 40, 30, 2);
  std::vector<Fit> seen;
  FitOptions options{.l1 = 0.02};
  options.callback = [&](const Iteration& iterate) {
    CHECK(iterate.iteration == std::ssize(seen));
    seen.push_back({iterate.model(),
                    {.message = "early", .objective = iterate.objective, .gap = iterate.gap}});
    return true;
  };
  const Fit result = fit(Stored(sample), options);
  REQUIRE(std::ssize(seen) == result.summary.iterations + 1);
  for (const Fit& iterate : seen) CHECK(untruth(sample, options, iterate) == "");
  check_same_optimum(fit(Stored(sample), {.l1 = 0.02, .warm_start = &seen.at(1).model}), result);
}

TEST_CASE("an interrupt while l1 is being found is not forgotten") {
  const Stored data(make_sample(Loss::huber, 60, 5, 3));
  int polls = 0;
  const FitOptions options{
      .loss = Loss::huber, .l1_rel = 100, .tol = 0.5, .interrupt = [&] { return polls++ == 0; }};
  CHECK(name(fit(data, options).summary.status) == "interrupted");
  polls = 0;
  CHECK_REFUSED(largest_l1(data, options), "interrupted");
}

TEST_CASE("an exception from a callback reaches the caller") {
  const Stored data(make_sample(Loss::squared, 30, 5, 4));
  const FitOptions options{
      .callback = [](const Iteration&) -> bool { throw std::range_error("mine"); }};
  CHECK_THROWS_AS(fit(data, options), std::range_error);
}

}  // namespace
}  // namespace grnm::testing
