#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <grnm/error.hpp>
#include <grnm/fit.hpp>

#include "inputs.hpp"
#include "monitor.hpp"
#include "outputs.hpp"
#include "report/plot.hpp"
#include "report/summary.hpp"
#include "report/text.hpp"
#include "session.hpp"

namespace grnm::cli {
namespace {

constexpr std::array every_solver{Solver::newton, Solver::prox_newton, Solver::cd,
                                  Solver::admm,   Solver::fista,       Solver::ista};
constexpr double default_seconds = 10;
constexpr double default_l1_rel = 0.01;
// Iterates closer in time than this ratio fall on one pixel of the plot.
constexpr double time_resolution = 1.01;
// A gap of 0 has no place on a logarithmic axis; this is as near as rounding lets one be known.
constexpr double least_gap = 1e-16;

struct Entry {
  Solver solver;
  Fit fit{};
  double seconds = 0;
  Curve gaps{std::string(name(solver))};

  void record(double time, std::optional<double> gap) {
    if (gap) gaps.points.push_back({time, std::max(*gap, least_gap)});
  }
};

Entry race(Solver solver, const Problem& problem, Progress& progress) {
  Entry entry{solver};
  FitOptions options = problem.options;
  options.solver = solver;
  const Stopwatch stopwatch;
  options.callback = [&](const Iteration& iterate) {
    const double now = stopwatch.seconds();
    const auto& points = entry.gaps.points;
    if (points.empty() || now >= time_resolution * points.back().x) entry.record(now, iterate.gap);
    if (progress.due()) progress.show(fmt::format("{}: {}", name(solver), describe(iterate)));
    return true;
  };
  entry.fit = fit(problem.rows.data(), options);
  entry.seconds = stopwatch.seconds();
  entry.record(entry.seconds, entry.fit.summary.gap);
  return entry;
}

std::string race_json(const std::vector<Entry>& entries, const Rows& rows) {
  const Model& model = entries.front().fit.model;
  const auto describe_entry = [](const Entry& entry) {
    const Summary& summary = entry.fit.summary;
    return Json()
        .set("name", name(entry.solver))
        .set("method", name(summary.method))
        .set("status", name(summary.status))
        .set("seconds", entry.seconds)
        .set("objective", summary.objective)
        .set("gap", summary.gap)
        .set("iterations", summary.iterations);
  };
  Json json;
  add_penalty(json.set("loss", name(model.loss)), model);
  return json.set("rows", rows.count())
      .set("features", rows.data().x.columns)
      .set_each("solvers", entries, describe_entry)
      .text();
}

std::string race_text(const std::vector<Entry>& entries, const Rows& rows, const Session& session) {
  const Model& model = entries.front().fit.model;
  auto text = problem_text(model.loss, rows, session) + field("penalty", penalty_text(model)) +
              fmt::format("\n{:<12} {:>9} {:>11} {:>17} {:>8}  {}\n", "solver", "seconds",
                          "iterations", "objective", "gap", "status");
  for (const auto& entry : entries) {
    const Summary& summary = entry.fit.summary;
    text += fmt::format("{:<12} {:>9.4f} {:>11} {:>17.10g} {:>8}  {}\n", name(entry.solver),
                        entry.seconds, summary.iterations, summary.objective, gap_text(summary.gap),
                        name(summary.status));
  }
  return text;
}

Plot race_plot(const std::vector<Entry>& entries, const Settings& settings) {
  const Model& model = entries.front().fit.model;
  Plot plot{.title = fmt::format("{}, {} loss, {}", data_name(settings.data), name(model.loss),
                                 penalty_text(model)),
            .x = {"seconds", true},
            .y = {"relative duality gap", true}};
  for (const auto& entry : entries) plot.curves.push_back(entry.gaps);
  return plot;
}

Exit deliver_race(const std::vector<Entry>& entries, const Rows& rows, const Session& session) {
  Results(session)
      .file(session.settings.plot, [&] { return to_svg(race_plot(entries, session.settings)); })
      .write([&] { return race_json(entries, rows); },
             [&] { return race_text(entries, rows, session); });
  // A solver that runs out of time is a result of the race, not a failure of it.
  return signalled() ? Exit::stopped_short : Exit::done;
}

}  // namespace

Exit run_bench(Session& session) {
  Problem problem(session);
  FitOptions& options = problem.options;
  if (std::isinf(options.max_time)) options.max_time = default_seconds;
  if (options.l1 == 0 && options.l2 == 0 && options.group_l1 == 0 && !options.l1_rel)
    options.l1_rel = default_l1_rel;
  auto solvers = session.settings.entrants;
  if (solvers.empty()) solvers.assign(every_solver.begin(), every_solver.end());

  std::vector<Entry> entries;
  for (const Solver solver : solvers) {
    try {
      entries.push_back(race(solver, problem, session.progress));
    } catch (const Error& error) {
      // Once one solver has taken the problem, a refusal speaks of the solver and not the input.
      if (entries.empty()) throw;
      session.warn(fmt::format("{} is left out: {}", name(solver), error.what()));
    }
    session.watchdog.set_ending(
        [&, entries] { return deliver_race(entries, problem.rows, session); });
    if (signalled()) break;
  }
  return session.finish([&] { return deliver_race(entries, problem.rows, session); });
}

}  // namespace grnm::cli
