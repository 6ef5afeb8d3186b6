// One function in each form that minimize takes:
//   sum_j (x_j - c_j)^2 / 2 + sum_j cosh(x_j - x_(j+1)), where the last j pairs with itself.
#include <doctest/doctest.h>

#include "minimize/scalar.hpp"

namespace grnm::testing {
namespace {

double centre(std::int64_t j) { return 3 * std::sin(static_cast<double>(j)); }

double evaluate(In x, Out g) {
  double value = 1;
  for (int j = 0; j < std::ssize(x); ++j) {
    value += std::pow(x[j] - centre(j), 2) / 2 + (j > 0 ? std::cosh(x[j] - x[j - 1]) : 0);
    g[j] += x[j] - centre(j);
    if (j == 0) continue;
    g[j] += std::sinh(x[j] - x[j - 1]);
    g[j - 1] -= std::sinh(x[j] - x[j - 1]);
  }
  return value;
}

template <class Visit>
void for_entries(In x, const Visit& visit) {
  for (int j = 0; j < std::ssize(x); ++j) {
    visit(j, j, 1.0);
    if (j == 0) continue;
    const double curvature = std::cosh(x[j] - x[j - 1]);
    visit(j, j, curvature);
    visit(j - 1, j - 1, curvature);
    visit(j, j - 1, -curvature);
  }
}

// `error` is added to entries (2, 1) and (1, 2).
std::vector<Objective> objectives(int n, double error = 0) {
  const auto spoilt = [error](In x, const auto& visit) {
    for_entries(x, visit);
    visit(2, 1, error);
  };
  const DenseHessian dense{[=](In x, Out h) {
    spoilt(x, [&](int i, int j, double v) { h[j * n + i] = h[i * n + j] += v; });
  }};
  SparseHessian sparse{.values = [=](In x, Out entries) {
    auto entry = entries.begin();
    spoilt(x, [&](int, int, double v) { *entry++ = v; });
  }};
  spoilt(Values(n), [&](int i, int j, double) {
    sparse.rows.push_back(i);
    sparse.columns.push_back(j);
  });
  const HessianProduct product{[=](In x, In v, Out out) {
    spoilt(x, [&](int i, int j, double entry) {
      out[i] += entry * v[j];
      if (i != j) out[j] += entry * v[i];
    });
  }};
  return {{evaluate, dense}, {evaluate, sparse}, {evaluate, product}};
}

SumOfTerms terms(int n, double error = 0) {
  Terms near{1, {}, [](auto j, In x, Out g, Out h) {
               g[0] = x[0] - centre(j);
               if (!h.empty()) h[0] = 1;
               return g[0] * g[0] / 2;
             }};
  Terms links{2, {}, [error](auto j, In x, Out g, Out h) {
                const double value = std::cosh(x[0] - x[1]);
                g[1] = -(g[0] = std::sinh(x[0] - x[1]));
                if (j == 3) g[1] += error;
                add_outer(value, std::array{1.0, -1.0}, h);
                return value;
              }};
  for (int j = 0; j < n; ++j) {
    near.variables.push_back(j);
    links.variables.insert(links.variables.end(), {j, std::min(j + 1, n - 1)});
  }
  return {near, links};
}

TEST_CASE("every form and linear solver takes the same exact steps, and finds one minimum") {
  constexpr int n = 40;
  const Values x0 = random_values(n, 2, 1);
  for (MinimizeOptions options : {MinimizeOptions{},
                                  {.l1 = {0.5}, .upper = {1}},
                                  {.p = 3, .step_l1 = 0.05, .c1 = 5, .max_iter = 3}}) {
    const Minimum expected = minimize(objectives(n)[0], x0, options);
    for (const auto solver : {LinearSolver::automatic, LinearSolver::dense, LinearSolver::cholmod,
                              LinearSolver::supernodal, LinearSolver::cg}) {
      options.linear_solver = solver;
      std::vector found = {minimize(terms(n), x0, options)};
      for (const Objective& f : objectives(n)) found.push_back(minimize(f, x0, options));
      for (const Minimum& minimum : found) {
        INFO(name(solver), ", form ", &minimum - found.data());
        CHECK(minimum.summary.status == (options.c1 ? Status::iteration_limit : Status::converged));
        CHECK(norm(minus(minimum.x, expected.x)) <= (options.c1 ? 1e-11 : 2e-8));
        if (solver != LinearSolver::automatic) CHECK(minimum.summary.linear_solver == solver);
      }
    }
  }
}

TEST_CASE("terms in parallel give the same bits each run") {
  constexpr int n = 5000;
  const Values x0 = random_values(n, 2, 1);
  const Minimum first = minimize(terms(n), x0, {.threads = 3});
  CHECK(first.summary.linear_solver == LinearSolver::cholmod);
  CHECK(minimize(terms(n), x0, {.threads = 3}).x == first.x);
  Values g(n);
  evaluate(first.x, g);
  CHECK(norm(g) <= 1e-8);
}

TEST_CASE("the derivative checker passes what is right, and names what is wrong") {
  const Values x = random_values(6, 2, 1);
  for (const Objective& f : objectives(6)) CHECK_FALSE(check_derivatives(f, x));
  for (const Convex& f : convex_functions(6)) {
    for (const double far : {0.0, 1.0, 100.0}) {
      INFO(f.name, " ", far);
      CHECK(check_derivatives(f.dense(), random_values(6, far, 1)).value_or(Mismatch{}).message ==
            "");
    }
  }
  CHECK_FALSE(check_derivatives(terms(6), x));
  for (const Objective& f : objectives(6, 0.01)) {
    CHECK(check_derivatives(f, x).value().message.starts_with("entry (2, 1) of the Hessian is"));
  }
  const Mismatch found = check_derivatives(terms(6, 0.01), x).value();
  CHECK(found.message.starts_with("entry 1 of the gradient of term 3 of kind 1 is"));
  CHECK(found.given - found.estimate == doctest::Approx(0.01));
}

}  // namespace
}  // namespace grnm::testing
