// The exact mode of fit, beside an Algorithm 1 that shares no code with it.
#include <doctest/doctest.h>

#include <grnm/fit.hpp>
#include <utility>

#include "support/convex_functions.hpp"

namespace grnm::testing {
namespace {

constexpr std::size_t rows = 40;
constexpr std::size_t columns = 4;
constexpr double l2 = 0.02;

// The mean logistic loss and the ridge term. The intercept is the last variable.
Convex logistic_loss(const Values& matrix, const Values& y, bool intercept) {
  const std::size_t n = columns + (intercept ? 1 : 0);
  return {"", n, 0, [=](In w, Out g, Out h) {
            double value = 0;
            for (std::size_t i = 0; i < rows; ++i) {
              Values a(n, 1.0);
              std::copy_n(&matrix[i * columns], columns, a.begin());
              const double p = 1 / (1 + std::exp(y[i] * inner(a, w)));
              value -= std::log1p(-p) / rows;
              for (std::size_t j = 0; j < n; ++j) g[j] -= y[i] * p * a[j] / rows;
              add_outer(p * (1 - p) / rows, a, h);
            }
            for (std::size_t j = 0; j < columns; ++j) {
              value += l2 * w[j] * w[j] / 2;
              g[j] += l2 * w[j];
              if (!h.empty()) h[j * n + j] += l2;
            }
            return value;
          }};
}

// Coordinate descent for each shift, and bisection for the shift.
Values reference_step(In g, In h, double mu, double rho, double p) {
  const std::size_t n = g.size();
  Values d(n);
  double low = -40;
  double high = 20;
  for (int halving = 0; halving < 55; ++halving) {
    const double shift = std::exp((low + high) / 2);
    double moved = 1;
    for (int sweep = 0; sweep < 20000 && moved > 1e-14 * norm(d); ++sweep) {
      moved = 0;
      for (std::size_t j = 0; j < n; ++j) {
        const double pull = h[j * n + j] * d[j] - g[j] - inner(h.subspan(j * n, n), d);
        const double best = (pull - std::clamp(pull, -rho, rho)) / (h[j * n + j] + shift);
        moved += std::abs(best - std::exchange(d[j], best));
      }
    }
    (shift > mu * std::pow(norm(d), p - 2) ? high : low) = std::log(shift);
  }
  return d;
}

void check_trace(const Convex& f, const FitOptions& options, const std::vector<Iteration>& trace) {
  const auto near = [](double value) { return doctest::Approx(value).epsilon(1e-7).scale(0); };
  const double p = options.p;
  Values w(f.size);
  for (std::size_t k = 0; k + 1 < trace.size() && trace[k].gradient_norm > 1e-6; ++k) {
    CAPTURE(k);
    const Values g = f.gradient(w);
    REQUIRE(trace[k].objective == near(f.value(w)));
    REQUIRE(trace[k].gradient_norm == near(norm(g)));
    const double mu = std::pow(*options.c1, (p - 1) / 2) * std::pow(norm(g), (3 - p) / 2);
    const double rho = std::min(options.step_l1 * norm(g) / std::sqrt(f.size),
                                options.c2 * std::pow(norm(g), (p + 1) / 2));
    const Values d = reference_step(g, f.hessian(w), mu, rho, p);
    REQUIRE(trace[k + 1].mu == near(mu));
    if (rho > 0) REQUIRE(trace[k + 1].rho == near(rho));
    REQUIRE(trace[k + 1].step_norm == near(norm(d)));
    for (std::size_t j = 0; j < f.size; ++j) w[j] += d[j];
  }
}

TEST_CASE("fit with c1 is Algorithm 1 from w = 0") {
  Values matrix = random_values(rows * columns, 1, 4);
  Values y = random_values(rows, 1, 5);
  for (std::size_t i = 0; i < rows; ++i) {
    y[i] = y[i] + matrix[i * columns] > 0.2 ? 1 : -1;
    matrix[i * columns + 1] *= 3;
    matrix[i * columns + 2] += 1;
  }
  Data data;
  data.x = {Layout::row_major, rows, columns, matrix};
  data.y = y;
  int turn = 0;
  for (const bool intercept : {false, true}) {
    for (const double p : {1.5, 2.0, 3.0}) {
      for (const double q : {0.0, 0.1}) {
        FitOptions options{.loss = Loss::logistic, .l2 = l2, .intercept = intercept};
        options.p = p;
        options.step_l1 = q;
        options.c1 = c1_bound(data, options);
        options.linear_solver = static_cast<LinearSolver>(turn++ % 4);
        INFO("intercept=", intercept, " p=", p, " q=", q, " ", name(options.linear_solver));
        std::vector<Iteration> trace;
        options.callback = [&](const Iteration& iterate) {
          trace.push_back(iterate);
          return true;
        };
        CHECK(fit(data, options).summary.status == Status::converged);
        REQUIRE(trace.size() > 3);
        check_trace(logistic_loss(matrix, y, intercept), options, trace);
      }
    }
  }
}

}  // namespace
}  // namespace grnm::testing
