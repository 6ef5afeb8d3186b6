// What each method takes, and that a summary says what ran.

#include <cholmod.h>
#include <dlfcn.h>
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <atomic>
#include <fstream>
#include <grnm/minimize.hpp>

#include "regression/capabilities.hpp"
#include "regression/checks.hpp"
#include "verdicts/known.hpp"

namespace {

std::atomic<int> cholmod_factorisations = 0;

template <class... Arguments>
int count_and_call(const char* symbol, Arguments... arguments) {
  ++cholmod_factorisations;
  return reinterpret_cast<int (*)(Arguments...)>(dlsym(RTLD_NEXT, symbol))(arguments...);
}

}  // namespace

// The library's objects are linked into this program, so their calls of CHOLMOD's two numeric
// routines come here first.
// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name)
int cholmod_super_numeric(cholmod_sparse* a, cholmod_sparse* f, double beta[2], cholmod_factor* l,
                          cholmod_common* common) {
  return count_and_call("cholmod_super_numeric", a, f, beta, l, common);
}

int cholmod_rowfac(cholmod_sparse* a, cholmod_sparse* f, double beta[2], size_t first, size_t end,
                   cholmod_factor* l, cholmod_common* common) {
  return count_and_call("cholmod_rowfac", a, f, beta, first, end, l, common);
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)

namespace grnm::testing {
namespace {

constexpr std::array chosen_solvers = {LinearSolver::dense, LinearSolver::cg, LinearSolver::cholmod,
                                       LinearSolver::supernodal};

void check_what_ran(LinearSolver solver, std::string_view method,
                    const std::function<Summary()>& solve) {
  INFO(name(solver), " ", method);
  cholmod_factorisations = 0;
  const Summary summary = solve();
  CHECK(name(summary.status) == "converged");
  CHECK(name(summary.method) == method);
  CHECK(name(summary.linear_solver) == name(solver));
  CHECK((cholmod_factorisations > 0) == (solver == LinearSolver::cholmod));
}

TEST_CASE("each method obeys linear_solver, and CHOLMOD factors only when it is named") {
  const Stored data(make_sample(Loss::logistic, 120, 12, 1, 0.3));
  for (const LinearSolver solver : chosen_solvers) {
    const auto check = [&](std::string_view method, FitOptions options) {
      options.l2 = 1e-3;
      options.linear_solver = solver;
      check_what_ran(solver, method, [&] { return fit(data, options).summary; });
    };
    check("newton", {});
    check("newton", {.l1 = 0.01});
    check("newton", {.group_l1 = 0.01});
    check("interior-point", {.loss = Loss::hinge});
    check("interior-point", {.loss = Loss::quantile});
    check("interior-point", {.constraints = sums_to(12, {1})});
    check("interior-point", {.differences = differences(12), .difference_l1 = 0.01});
  }
}

TEST_CASE("minimize says what ran") {
  const Terms links{2, {0, 1, 1, 2, 2, 0}, [](std::int64_t k, auto x, auto g, auto h) {
                      const double t = x[0] + 2 * x[1] - static_cast<double>(k);
                      for (int i = 0; i < 2; ++i) g[i] = (i + 1) * std::sinh(t);
                      for (int i = 0; i < std::ssize(h); ++i)
                        h[i] = (1 << ((i + 1) / 2)) * std::cosh(t);
                      return std::cosh(t);
                    }};
  for (const LinearSolver solver : chosen_solvers) {
    MinimizeOptions options{.linear_solver = solver};
    const auto solve = [&] {
      return minimize(SumOfTerms{links}, std::vector(3, 0.0), options).summary;
    };
    check_what_ran(solver, "newton", solve);
    options.constraints = sums_to(3, {2});
    check_what_ran(solver, "interior-point", solve);
  }
}

TEST_CASE("a proximal solver is reported as the method") {
  const Stored data(make_sample(Loss::logistic, 60, 5, 2));
  for (const char* solver : {"ista", "fista", "cd", "prox-newton", "admm"}) {
    CHECK(name(fit(data, {.l1 = 0.01, .solver = parse_solver(solver)}).summary.method) == solver);
  }
}

TEST_CASE("the manual's table of refusals is the library's") {
  const auto cell = [](const std::vector<Need>& needs) {
    std::vector<std::string_view> names(needs.size());
    std::ranges::transform(needs, names.begin(), [](Need need) { return name(need); });
    return fmt::format("{}", fmt::join(names, ", "));
  };
  std::string expected;
  for (const Refusal& row : refusals())
    expected += fmt::format("| {} | {} |\n", cell(row.these), cell(row.those));

  std::ifstream page(GRNM_SOURCE_DIR "/docs/regression.md");
  std::string line;
  while (std::getline(page, line) && line != "| none of these | goes with any of these |") continue;
  std::getline(page, line);
  std::string printed;
  while (std::getline(page, line) && !line.empty()) printed += line + '\n';
  std::erase(printed, '`');
  CHECK(printed == expected);
}

struct Request {
  Need need;
  std::function<void(FitOptions&)> ask;
  int slot = 0;  ///< Requests with the same positive slot set the same option.
};

std::vector<Request> requests() {
  std::vector<Request> all = {
      {Need::constraints, [](FitOptions& o) { o.constraints = sums_to(5, {1}); }},
      {Need::differences,
       [](FitOptions& o) {
         o.differences = differences(5);
         o.difference_l1 = 0.01;
       }},
      {Need::group_l1, [](FitOptions& o) { o.group_l1 = 0.01; }},
      {Need::c1, [](FitOptions& o) { o.c1 = 1; }},
      {Need::p, [](FitOptions& o) { o.p = 3; }},
      {Need::step_l1, [](FitOptions& o) { o.step_l1 = 0.1; }},
      {Need::several_outputs, [](FitOptions&) {}, 1}};
  const auto add = [&](int slot, auto member, auto parse,
                       std::initializer_list<std::pair<Need, const char*>> values) {
    for (const auto& [need, text] : values) {
      all.push_back(
          {need, [member, value = parse(text)](FitOptions& o) { o.*member = value; }, slot});
    }
  };
  using enum Need;
  add(1, &FitOptions::loss, parse_loss,
      {{quantile, "quantile"}, {hinge, "hinge"}, {cox, "cox"}, {multinomial, "multinomial"}});
  add(2, &FitOptions::solver, parse_solver,
      {{ista, "ista"}, {fista, "fista"}, {cd, "cd"}, {prox_newton, "prox-newton"}, {admm, "admm"}});
  add(3, &FitOptions::linear_solver, parse_linear_solver,
      {{chosen_linear_solver, "cg"}, {cholmod, "cholmod"}, {supernodal, "supernodal"}, {qr, "qr"}});
  return all;
}

bool is_refused(const Request& a, const Request& b) {
  const auto asks = [&](Need need) {
    return need == a.need || need == b.need ||
           (need == Need::chosen_linear_solver && (a.slot == 3 || b.slot == 3));
  };
  return std::ranges::any_of(refusals(), [&](const Refusal& row) {
    return std::ranges::any_of(row.these, asks) && std::ranges::any_of(row.those, asks);
  });
}

TEST_CASE("any two options are solved together, unless the table refuses them before any work") {
  const std::vector<Request> all = requests();
  for (const Request& a : all) {
    for (const Request& b : std::span(all.data(), &a)) {
      if (a.slot > 0 && a.slot == b.slot) continue;
      INFO(name(a.need), " with ", name(b.need));
      FitOptions options{.loss = Loss::squared, .l1 = 0.01, .l2 = 0.1, .tol = 1e-6};
      a.ask(options);
      b.ask(options);
      Sample sample = make_sample(options.loss, 30, 5, 3);
      if (a.need == Need::several_outputs || b.need == Need::several_outputs) {
        sample.outputs = 2;
        sample.y = Random(3).normals(60);
      }
      if (!is_refused(a, b)) {
        sound_fit(sample, options);
        continue;
      }
      options.interrupt = []() -> bool { throw std::logic_error("the work has begun"); };
      CHECK_THROWS_AS(fit(Stored(sample), options), OptionError);
    }
  }
}

}  // namespace
}  // namespace grnm::testing
