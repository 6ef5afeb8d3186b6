#include "regression/checks.hpp"
#include "support/cases.hpp"

namespace grnm::testing {
namespace {

TEST_CASE("an exposure is an offset of its logarithm, and 0 deletes the row, with any options") {
  for (int seed = 0; seed < 20; ++seed) {
    Case c = ordinary_case(seed, seed % 2 == 0 ? Loss::poisson : Loss::gamma);
    c.options.l2 += 1e-3;  // The errors of an exact fit would be rounding.
    c.options.penalty_factors.clear();
    INFO(c.description);
    Random random(seed);
    Sample spoiled = c.sample;
    Sample plain = c.sample;
    plain.offsets.resize(plain.rows);
    plain.weights.resize(plain.rows, 1);
    std::vector<double> exposure;
    for (int i = 0; i < plain.rows; ++i) {
      exposure.push_back(i % 7 == 6 ? 0 : random.uniform(0.1, 3));
      if (exposure[i] > 0) plain.offsets[i] += std::log(exposure[i]);
      if (exposure[i] == 0) plain.weights[i] = 0;
      if (exposure[i] == 0) spoiled.y[i] = NAN;
    }
    const Stored stored(spoiled, c.layout);
    Data data = stored;
    data.exposure = exposure;
    const Fit result = fit(data, c.options);
    CHECK(untruth(plain, c.options, result) == "");
    CHECK(result.summary.status == fit(Stored(plain), c.options).summary.status);
    CHECK(relative(evaluate(result.model, data)[0].value,
                   evaluate(result.model, Stored(plain))[0].value) < 1e-12);
    const std::vector<double> means = predict(result.model, data);
    CHECK(relative(means[0], predict(result.model, Stored(plain))[0]) < 1e-12);
    CHECK(means[6] == 0);
  }
}

TEST_CASE("an exposure that is negative, missing or of another length is refused") {
  const Stored stored(make_sample(Loss::poisson, 4, 2, 1));
  const auto run = [&](const std::vector<double>& exposure) {
    Data data = stored;
    data.exposure = exposure;
    return fit(data, {.loss = Loss::poisson, .l2 = 1});
  };
  CHECK_REFUSED(run({1, 1, -1, 1}), "the exposure of row 2 (counted from 0) is -1");
  CHECK_REFUSED(run({1, NAN, 1, 1}), "the exposure of row 1 (counted from 0) is NaN");
  CHECK_REFUSED(run({1, 1}), "2 exposures for 4 rows");
}

}  // namespace
}  // namespace grnm::testing
