#include <doctest/doctest.h>

#include <grnm/autodiff.hpp>
#include <grnm/eigen.hpp>

namespace grnm::testing {
namespace {

using Pair = autodiff::Jet<2>;

TEST_CASE("each function of a Jet has the value of the standard one, and its derivatives") {
  // Of u and v, which are curved in both variables, so that every term of the chain rule counts.
  const auto check = [](const char* text, Pair (*of_jets)(Pair, Pair),
                        double (*plain)(double, double)) {
    INFO(std::string(text));
    const Terms terms{
        2, {0, 1}, [=](std::int64_t, auto at, auto gradient, auto hessian) {
          const Pair x = Pair::variable(0, at[0]);
          const Pair y = Pair::variable(1, at[1]);
          const Pair f = of_jets(x * x * y, x + y * y * x);
          const double u = at[0] * at[0] * at[1];
          CHECK(f.value == doctest::Approx(plain(u, at[0] + at[1] * at[1] * at[0])).epsilon(1e-14));
          std::ranges::copy(f.gradient, gradient.begin());
          const std::array full = {f.hessian[0], f.hessian[1], f.hessian[1], f.hessian[2]};
          if (!hessian.empty()) std::ranges::copy(full, hessian.begin());
          return f.value;
        }};
    const auto mismatch = check_derivatives(SumOfTerms{terms}, std::vector{0.8, 0.7}, 1e-7);
    CHECK((mismatch ? mismatch->message : "") == "");
  };
#define FORMULA(formula)                                          \
  check(                                                          \
      #formula, [](Pair u, Pair v) -> Pair { return (formula); }, \
      [](double u, double v) {                                    \
        using namespace std;                                      \
        return (formula);                                         \
      })
  FORMULA(u * v - u / v + 2 / u - (1 - v) / 3);
  FORMULA((u += v, u *= v, u -= 2, u /= v, -u));
  FORMULA(exp(u) + exp2(v) + expm1(u * v));
  FORMULA(log(u) + log1p(v) + log2(u + v) + log10(u * v));
  FORMULA(sqrt(u) + cbrt(-v) + hypot(u, v));
  FORMULA(pow(u, 2) + pow(-u, 3) + pow(v, 1.5) + pow(2, u) + pow(u, v) + pow(u, 1) + pow(v, 0));
  FORMULA(erf(u) + 2 * erfc(v));
  FORMULA(sin(u) + cos(v) + tan(u));
  FORMULA(asin(u) + 2 * acos(u) + atan(v) + atan2(u, v) + 2 * atan2(v, -u));
  FORMULA(sinh(u) + cosh(v) + tanh(u * v));
  FORMULA(asinh(u) + acosh(v) + atanh(u));
  FORMULA(abs(u - v) + fmax(u, v) + 3 * fmin(u, v) + (u < v ? u : 0.0));
#undef FORMULA
  check(
      "softplus", [](Pair u, Pair v) { return softplus(u) + softplus(-v); },
      [](double u, double v) { return std::log1p(std::exp(u)) + std::log1p(std::exp(-v)); });
}

TEST_CASE("derivatives stay right where a plain chain rule would overflow or give NaN") {
  using Number = autodiff::Jet<1>;
  const Number far = log(1 + exp(Number::variable(0, 600)));
  CHECK(far.gradient[0] == doctest::Approx(1).epsilon(1e-15));
  CHECK(std::abs(far.hessian[0]) < 1e-15);
  CHECK(softplus(Number::variable(0, 1e5)).value == 1e5);
  CHECK(softplus(Number::variable(0, -100)).hessian[0] / std::exp(-100) == doctest::Approx(1));
  const Number cube = pow(Number::variable(0, 0), 3);
  CHECK(cube.gradient[0] + cube.hessian[0] == 0);
}

// sum_j (x_j - sin(j / 20))^2 / 2 + 1000 sum_j cosh(x_(j+1) - x_j)
SumOfTerms stiff_chain(int n) {
  std::vector<std::int32_t> singles;
  std::vector<std::int32_t> pairs;
  for (int j = 0; j < n; ++j) singles.push_back(j);
  for (int j = 1; j < n; ++j) pairs.insert(pairs.end(), {j - 1, j});
  return {autodiff::terms<1>(singles,
                             [](std::int64_t j, const auto& x) {
                               return square(x[0] - std::sin(static_cast<double>(j) / 20)) / 2;
                             }),
          autodiff::terms<2>(pairs,
                             [](std::int64_t, const auto& x) { return 1e3 * cosh(x[1] - x[0]); })};
}

TEST_CASE("terms from formulas are minimised, and as fast if some give no Hessian") {
  constexpr int n = 200;
  const std::vector<double> x0(n, 0.1);
  const SumOfTerms exact = stiff_chain(n);
  CHECK_FALSE(check_derivatives(exact, x0));
  const std::vector<double> x = minimize(exact, x0).x;
  for (int j = 1; j + 1 < n; ++j) {
    const double pull = 1e3 * (std::sinh(x[j] - x[j - 1]) - std::sinh(x[j + 1] - x[j]));
    CHECK(std::abs(x[j] - std::sin(j / 20.0) + pull) < 1e-9);
  }
  for (const MinimizeOptions& options :
       {MinimizeOptions{}, MinimizeOptions{.l1 = {0.1}},
        MinimizeOptions{.lower = {0}, .upper = {0.2}, .threads = 2}}) {
    const Minimum best = minimize(exact, x0, options);
    SumOfTerms bare = exact;
    for (const std::size_t kind : {1, 0}) {
      bare[kind].evaluate = [&, kind](std::int64_t term, auto at, auto gradient, auto /*hessian*/) {
        const bool inside = options.upper.empty() || std::ranges::max(at) <= options.upper[0];
        return inside ? exact[kind].evaluate(term, at, gradient, {}) : throw Error("out of bounds");
      };
      const Summary summary = minimize(bare, x0, options).summary;
      CHECK(name(summary.status) == "converged");
      CHECK(summary.objective == doctest::Approx(best.summary.objective).epsilon(1e-13));
      CHECK(summary.iterations <= best.summary.iterations + 2);
    }
    CHECK_FALSE(check_derivatives(bare, x0));
  }
}

TEST_CASE("a term may be written with Eigen's vectors, and a formula may have state") {
  const Eigen::Vector2d anchor(3, 4);
  const Terms spring = autodiff::terms<2>({0, 1}, [anchor, calls = 0](auto, const auto& x) mutable {
    ++calls;
    const Eigen::Vector2<std::remove_cvref_t<decltype(x[0])>> point(x[0], x[1]);
    return (point - anchor).squaredNorm() + point.dot(anchor);
  });
  const auto found = eigen::minimize(SumOfTerms{spring}, Eigen::Vector2d::Zero());
  CHECK((found.x - anchor / 2).norm() < 1e-9);
}

}  // namespace
}  // namespace grnm::testing
