#include "proximal/lazy_weight.hpp"

#include <doctest/doctest.h>

#include <random>

namespace proximal_test {
namespace {

TEST_CASE("steps that have waited end where they would have, taken one by one") {
  std::mt19937 random(1);
  std::normal_distribution<double> normal;
  const auto size_or_zero = [&] { return random() % 4 == 0 ? 0 : std::exp(2 * normal(random)); };
  int crossings = 0;
  for (int trial = 0; trial < 5000; ++trial) {
    grnm::Term term{size_or_zero(), size_or_zero()};
    const bool bounded = trial % 3 == 0;
    if (bounded) {
      term.lower = normal(random);
      term.upper = term.lower + size_or_zero();
    }
    const double start = trial % 7 == 0 ? 0 : normal(random);
    const double gradient = 3 * normal(random);
    const double step = 0.02 * std::exp(2 * normal(random));
    const int count = 1 + static_cast<int>(random() % 100);
    double expected = start;
    for (int k = 0; k < count; ++k) expected = term.prox(expected, gradient, 1 / step);
    crossings += static_cast<int>(term.l1 > 0 && expected * start < 0);

    grnm::LazyWeight weight(start, gradient, term);
    weight.set_step(step);
    if (bounded) {
      weight.take_steps(count, term.lower, term.upper);
    } else {
      term.l1 > 0 ? weight.take_steps(count) : weight.take_smooth_steps(count);
    }
    INFO("trial ", trial);
    CHECK(std::abs(weight.w - expected) <= 2e-6 * (std::abs(start) + std::abs(expected)));
    CHECK((weight.w == 0) == (expected == 0));
  }
  CHECK(crossings > 300);
}

}  // namespace
}  // namespace proximal_test
