#include "regression/checks.hpp"
#include "support/cases.hpp"

namespace grnm::testing {
namespace {

// Returns the share of the cases that reached an answer.
double judge_cases(Case (*make)(std::uint64_t, Loss), bool cut_short) {
  std::vector<Loss> later(all_losses.begin() + drawn_losses, all_losses.end());
  later.push_back(Loss::cox);
  const int drawn = case_count(120);
  const int count = drawn + drawn * static_cast<int>(later.size()) / drawn_losses;
  double answers = 0;
  for (int seed = 0; seed < count; ++seed) {
    Case c = make(seed, seed < drawn ? Loss::automatic : later[seed % later.size()]);
    INFO(c.description);
    if (cut_short) c.options.max_iter = seed % 4;
    const Fit result = fit(Stored(c.sample, c.layout), c.options);
    CHECK(untruth(c.sample, c.options, result) == "");
    answers += is_settled(result.summary) ? 1 : 0;
  }
  return answers / count;
}

TEST_CASE("random problems with any options are solved") {
  CHECK(judge_cases(ordinary_case, false) >= 0.998);
}

TEST_CASE("the gap covers the columns outside the working set, whatever their terms") {
  CHECK(judge_cases(wide_case, false) >= 0.998);
}

TEST_CASE("badly scaled and degenerate problems end with a true gap or an honest status") {
  CHECK(judge_cases(nasty_case, false) >= 0.98);
}

TEST_CASE("the gap of an early iterate is true") { CHECK(judge_cases(nasty_case, true) < 0.7); }

TEST_CASE("the judge sees through a false claim") {
  const Sample sample = make_sample(Loss::logistic, 60, 8, 1);
  const FitOptions options{.l1 = 0.01, .max_iter = 1};
  Fit early = fit(Stored(sample), options);
  CHECK(untruth(sample, options, early) == "");
  early.summary.gap = 1e-9;
  CHECK(untruth(sample, options, early) != "");
  early.summary.gap = 1;
  early.summary.objective *= 1 + 1e-10;
  CHECK(untruth(sample, options, early) != "");
  early = fit(Stored(sample), options);
  early.summary.status = Status::no_minimum;
  CHECK(untruth(sample, options, early) != "");
}

TEST_CASE("QR follows a Huber loss that slopes where it does not curve") {
  for (const int seed : {187, 1363}) {
    const Case c = nasty_case(seed);
    sound_fit(c.sample, c.options, c.layout);
  }
}

TEST_CASE("every linear solver takes a working set without variables") {
  Case c = wide_case(1710);
  for (const char* solver : {"auto", "cholmod", "supernodal", "dense", "cg", "qr"}) {
    CAPTURE(solver);
    c.options.linear_solver = parse_linear_solver(solver);
    sound_fit(c.sample, c.options, c.layout);
  }
}

TEST_CASE("a column far from zero is standardised to the last digits") {
  const Case c = wide_case(1232);
  sound_fit(c.sample, c.options, c.layout);
}

TEST_CASE("an exact fit of a piecewise loss ends promptly, and states its model's objective") {
  for (const int seed : {2078, 2676}) {
    const Case c = nasty_case(seed);
    CHECK(sound_fit(c.sample, c.options, c.layout).summary.iterations < 1000);
  }
}

TEST_CASE("a loss that falls slowly along a ray within the bounds has no minimum") {
  const Case c = nasty_case(209);
  const Fit result = fit(Stored(c.sample, c.layout), c.options);
  CHECK(name(result.summary.status) == "no_minimum");
  CHECK(untruth(c.sample, c.options, result) == "");
}

TEST_CASE("runs of lengthened steps do not part the scores from the weights") {
  for (const int seed : {14, 450, 605, 986, 1335, 1679}) {
    const Case c = nasty_case(seed);
    INFO(c.description);
    CHECK(untruth(c.sample, c.options, fit(Stored(c.sample, c.layout), c.options)) == "");
  }
}

}  // namespace
}  // namespace grnm::testing
