#include <fmt/format.h>

#include "regression/checks.hpp"
#include "support/crossed_cases.hpp"
#include "support/reference.hpp"

namespace grnm::testing {
namespace {

struct Tally {
  double fits = 0;
  double stopped_short = 0;
  double unmatched = 0;
  std::string doubts{};  ///< A line for each of those.

  void add(const CrossedCase& c, const Fit& fit) {
    const Summary& summary = fit.summary;
    const Review found = review(c.sample, c.options, fit);
    CHECK(found.untruth == "");
    const bool limited = c.options.max_iter && summary.status == Status::iteration_limit;
    if (c.feasible) CHECK(name(summary.status) != "infeasible");
    if (!c.feasible) CHECK(name(summary.status) != "converged");
    if (!c.feasible) CHECK(name(summary.status) != "no_minimum");
    // The gap of such a fit is true, but its weights mean nothing.
    if (summary.status == Status::converged) {
      CHECK(!Reference(c.sample, c.options, fit.model).has_recession_direction());
    }
    const bool stopped = !limited && !is_settled(summary);
    ++fits;
    stopped_short += stopped ? 1 : 0;
    unmatched += found.matched ? 0 : 1;
    if (!stopped && found.matched) return;
    doubts += fmt::format("\n{} ({}, gap {:.1g}): {}", stopped ? name(summary.status) : "unmatched",
                          name(summary.method), summary.gap.value_or(NAN), c.description);
  }
};

// No fit may make a false claim, and only this share may stop short of an answer.
void cross(Level level, bool wide, int usual_count, double most_short,
           decltype(crossed_case)* make = crossed_case) {
  Tally tally;
  for (int seed = 0; seed < case_count(usual_count); ++seed) {
    const CrossedCase c = make(seed, level, wide);
    INFO(c.description);
    std::vector<Fit> fits;
    CHECK_NOTHROW(fits = c.run());
    for (const Fit& fit : fits) tally.add(c, fit);
  }
  MESSAGE(tally.fits, " fits, of which these stopped short or were not matched:", tally.doubts);
  CHECK(tally.stopped_short <= most_short * tally.fits);
  CHECK(tally.unmatched <= 0.03 * tally.fits);
}

TEST_CASE("crossed options: plain data") { cross(Level::plain, false, 300, 0.01); }
TEST_CASE("crossed options: awkward data") { cross(Level::awkward, false, 400, 0.015); }
TEST_CASE("crossed options: harsh units") { cross(Level::harsh, false, 300, 0.04); }
TEST_CASE("crossed options: outliers") { cross(Level::outliers, false, 300, 0.04); }
TEST_CASE("crossed options: on a working set") { cross(Level::awkward, true, 40, 0.06); }

TEST_CASE("crossed options: smoothing, late entry, exposures and a loss of one's own") {
  cross(Level::plain, false, 120, 0.01, extended_case);
  cross(Level::awkward, false, 120, 0.015, extended_case);
  cross(Level::harsh, false, 80, 0.04, extended_case);
  cross(Level::outliers, false, 100, 0.04, extended_case);
  cross(Level::awkward, true, 16, 0.06, extended_case);
}

TEST_CASE("the judge sees through false claims about groups, kinks and constraints") {
  const Sample sample = make_sample(Loss::squared, 40, 6, 1);
  const LinearConstraints rising{differences(6), {0}};
  for (const FitOptions& options :
       {FitOptions{.lower = {0}, .groups = {0, 0, 1, 1, 2, 2}, .group_l1 = 0.05},
        FitOptions{.loss = Loss::quantile, .l1 = 0.01}, FitOptions{.constraints = rising},
        FitOptions{.differences = differences(6), .difference_l1 = 0.05}}) {
    Fit near = sound_fit(sample, options);
    CHECK(review(sample, options, near).matched);
    // The intercept is moved until the objective is a little more than tol too high.
    const double least = near.summary.objective;
    for (int k = 0; near.summary.objective < least * (1 + 3e-8); ++k) {
      near.model.intercepts[0] += 1e-9 * std::pow(1.2, k);
      near.summary.objective = Reference(sample, options, near.model).objective();
    }
    CHECK(untruth(sample, options, near).starts_with("converged with a gap"));
  }
  Fit free = fit(Stored(sample), {.l2 = 0.1});
  const FitOptions constrained{.l2 = 0.1, .constraints = rising};
  CHECK(untruth(sample, constrained, free).starts_with("converged with a violation"));
  free.summary = {.status = Status::infeasible, .message = "?", .multipliers = {-1, 0, 0, 0, 0}};
  CHECK(untruth(sample, constrained, free) != "");
}

}  // namespace
}  // namespace grnm::testing
