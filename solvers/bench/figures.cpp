#include <fmt/format.h>

#include <cmath>
#include <grnm/svg.hpp>

#include "bench/standings.hpp"
#include "core/types.hpp"

namespace grnm {
namespace {

// Iterates closer than this ratio along the axis fall on one pixel.
constexpr double resolution = 1.01;

// Zero has no place on a logarithmic axis. This is as near as rounding lets it be known.
constexpr double least_error = 1e-16;

// A solver that blows up must not squeeze the others into a line.
constexpr double greatest_error = 1e6;

/// What an axis shows of an iterate.
struct Quantity {
  const char* label;
  std::optional<double> (*of)(const RacePoint&);
};

constexpr Quantity by_seconds{"seconds",
                              [](const RacePoint& at) { return std::optional(at.seconds); }};
constexpr Quantity by_passes{"passes over the data", [](const RacePoint& at) { return at.passes; }};
constexpr Quantity by_excess{"excess over the optimum", [](const RacePoint& at) {
                               return std::optional(std::abs(at.excess));
                             }};
constexpr Quantity by_gap{"relative duality gap", [](const RacePoint& at) { return at.gap; }};

svg::Curve descent(const SolverRun& run, const Quantity& across, const Quantity& up, double floor) {
  svg::Curve curve{run.solver};
  for (const RacePoint& at : run.trace) {
    const auto x = across.of(at);
    const auto y = up.of(at);
    if (!x || !y) continue;
    const bool apart = curve.points.empty() || *x >= resolution * curve.points.back().x;
    if (apart || &at == &run.trace.back()) {
      curve.points.push_back({*x, std::clamp(*y, floor, greatest_error)});
    }
  }
  return curve;
}

svg::Plot descents(const Race& race, const Quantity& across, const Quantity& up) {
  svg::Plot plot{.title = {}, .x = {across.label, true}, .y = {up.label, true}};
  double floor = least_error;
  if (&up == &by_excess) {  // An excess below the optimum's own gap means nothing.
    floor = std::max(floor, std::min(race.optimum_gap.value_or(0), race.excess / 10));
    plot.levels = {race.excess};
  }
  for (const SolverRun& run : race.runs) {
    svg::Curve curve = descent(run, across, up, floor);
    if (!curve.points.empty()) plot.curves.push_back(std::move(curve));
  }
  return plot;
}

std::string heading(const Race& race) {
  const Model& model = race.model;
  if (model.loss == Loss::automatic) return race.problem;
  std::string text = fmt::format("{}: {} loss", race.problem, name(model.loss));
  for (const auto& [strength, value] : {std::pair("l1", model.l1),
                                        {"l2", model.l2},
                                        {"group_l1", model.group_l1},
                                        {"difference_l1", model.difference_l1},
                                        {"difference_l2", model.difference_l2}}) {
    if (value != 0) text += fmt::format(", {} = {:.3g}", strength, value);
  }
  return text;
}

// The solver's cost over the least of any, on each problem that it finished; increasing.
Vector ratios_of(std::span<const Race> races, std::string_view solver, const Quantity& cost) {
  const auto cost_of = [&](const SolverRun* run) {
    return run != nullptr && run->finish ? cost.of(*run->finish).value_or(infinity) : infinity;
  };
  Vector ratios;
  for (const Race& race : races) {
    const double own = cost_of(run_of(race, solver));
    double least = own;
    for (const SolverRun& run : race.runs) least = std::min(least, cost_of(&run));
    if (own < infinity) ratios.push_back(own == least ? 1 : own / least);
  }
  std::erase(ratios, infinity);
  std::ranges::sort(ratios);
  return ratios;
}

bool is_counted(std::span<const Race> races, std::string_view solver, const Quantity& cost) {
  return std::ranges::any_of(races, [&](const Race& race) {
    const SolverRun* run = run_of(race, solver);
    return run != nullptr && !run->trace.empty() && cost.of(run->trace.back());
  });
}

svg::Plot profile(std::span<const Race> races, const Quantity& cost) {
  svg::Plot plot{.title = {},
                 .x = {fmt::format("{}, as a multiple of the least", cost.label), true},
                 .y = {fmt::format("share of the {} problems", races.size())},
                 .levels = {0, 1}};
  double widest = 2;
  for (const std::string& solver : solvers_in(races)) {
    if (!is_counted(races, solver, cost)) continue;
    svg::Curve curve{solver, {{1, 0}}};
    double solved = 0;
    for (const double ratio : ratios_of(races, solver, cost)) {
      curve.points.push_back({ratio, solved / real(races.size())});
      curve.points.push_back({ratio, ++solved / real(races.size())});
      widest = std::max(widest, ratio);
    }
    plot.curves.push_back(std::move(curve));
  }
  for (svg::Curve& curve : plot.curves) curve.points.push_back({2 * widest, curve.points.back().y});
  return plot;
}

}  // namespace

// What no problem has figures for is left out.
std::string GRNM_ABI::race_svg(std::span<const Race> races) {
  std::vector<std::pair<const Quantity*, const Quantity*>> panels;
  for (const Quantity* up : {&by_excess, &by_gap}) {
    for (const Quantity* across : {&by_seconds, &by_passes}) {
      const auto drawn = [&](const Race& race) {
        return !descents(race, *across, *up).curves.empty();
      };
      if (panels.empty() || std::ranges::any_of(races, drawn)) panels.emplace_back(across, up);
    }
  }
  std::vector<svg::Plot> plots;
  for (const Race& race : races) {
    for (const auto& [across, up] : panels) plots.push_back(descents(race, *across, *up));
    plots[plots.size() - panels.size()].title = heading(race);
  }
  return svg::to_svg(plots, panels.size() == 3 ? 3 : 2);
}

std::string GRNM_ABI::profile_svg(std::span<const Race> races) {
  std::vector plots{profile(races, by_seconds), profile(races, by_passes)};
  plots.front().title = "Problems solved to " + finish_line(races);
  if (plots.back().curves.empty()) plots.pop_back();
  return svg::to_svg(plots, 2);
}

}  // namespace grnm
