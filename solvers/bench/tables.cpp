#include <fmt/format.h>

#include <cmath>
#include <grnm/svg.hpp>

#include "bench/standings.hpp"
#include "core/types.hpp"

namespace grnm {
namespace {

using Cells = std::vector<std::string>;

std::size_t letters_in(std::string_view text) {
  return std::ranges::count_if(text, [](unsigned char byte) { return (byte & 0xC0U) != 0x80; });
}

// The first column is flush left, and the others flush right.
std::string aligned(std::vector<Cells> rows) {
  std::vector<std::size_t> widths(rows.front().size());
  for (Cells& row : rows) {
    for (std::size_t k = 0; k < row.size(); ++k) {
      row[k] = svg::printable(row[k]);
      widths[k] = std::max(widths[k], letters_in(row[k]));
    }
  }
  std::string text;
  for (const Cells& row : rows) {
    for (std::size_t k = 0; k < row.size(); ++k) {
      const std::string padding(widths[k] - letters_in(row[k]), ' ');
      text += k == 0 ? row[k] + padding : "  " + padding + row[k];
    }
    text.erase(text.find_last_not_of(' ') + 1);
    text += '\n';
  }
  return text;
}

// Three digits, and no exponent.
std::string figure(std::optional<double> value) {
  if (!value) return "";
  if (*value == infinity) return "never";
  const double digits = *value > 0 ? 2 - std::floor(std::log10(*value)) : 0;
  return fmt::format("{:.{}f}", *value, static_cast<int>(std::clamp(digits, 0.0, 9.0)));
}

// A run that did not finish would have taken longer than it had.
double counted_seconds(const SolverRun& run) {
  return run.finish ? run.finish->seconds : run.seconds;
}

std::string finish_text(const SolverRun& run) {
  return (run.finish ? "" : "> ") + figure(counted_seconds(run));
}

Cells row_of(const SolverRun& run, bool with_range) {
  Cells row{run.solver, finish_text(run)};
  if (with_range) {
    const Vector& all = run.finish_seconds;
    const bool varies = all.size() > 1 && all.front() < infinity;
    row.push_back(varies ? figure(all.front()) + " to " + figure(all.back()) : "");
  }
  row.insert(row.end(), {run.finish ? figure(run.finish->passes) : "", "|", figure(run.seconds)});
  if (run.trace.empty()) return row;
  const RacePoint& last = run.trace.back();
  row.insert(row.end(),
             {fmt::format("{}", last.iteration), fmt::format("{:.10g}", last.objective),
              fmt::format("{:.1e}", last.excess), last.gap ? fmt::format("{:.1e}", *last.gap) : "",
              run.status ? std::string(name(*run.status)) : ""});
  return row;
}

// The geometric mean of a solver's time over the first one's, where that finished.
std::string mean_ratio(std::span<const Race> races, std::string_view solver,
                       std::string_view first) {
  double logs = 0;
  int count = 0;
  bool cut_off = false;
  for (const Race& race : races) {
    const SolverRun* run = run_of(race, solver);
    const SolverRun* base = run_of(race, first);
    if (run == nullptr || base == nullptr || !base->finish) continue;
    const double ratio = std::log(counted_seconds(*run) / counted_seconds(*base));
    if (!std::isfinite(ratio)) continue;
    logs += ratio;
    ++count;
    cut_off = cut_off || !run->finish;
  }
  return count == 0 ? "" : (cut_off ? "> " : "") + figure(std::exp(logs / count));
}

}  // namespace

std::string finish_line(std::span<const Race> races) {
  const auto differs = [&](const Race& race) { return race.excess != races.front().excess; };
  if (races.empty() || std::ranges::any_of(races, differs)) return "the finish line";
  return fmt::format("{:g} of the optimum", races.front().excess);
}

std::string GRNM_ABI::race_table(const Race& race) {
  const bool with_range = std::ranges::any_of(
      race.runs, [](const SolverRun& run) { return run.finish_seconds.size() > 1; });
  Cells heads{"solver",     "seconds",   "passes", "|",   "seconds",
              "iterations", "objective", "excess", "gap", "status"};
  if (with_range) heads.insert(heads.begin() + 2, "range");
  std::vector<Cells> rows{heads};
  for (const SolverRun& run : race.runs) rows.push_back(row_of(run, with_range));
  const std::string table = aligned(std::move(rows));
  return fmt::format("{:>{}} | at the end\n{}", fmt::format("to an excess of {:g}", race.excess),
                     table.find('|') - 1, table);
}

std::string GRNM_ABI::summary_table(std::span<const Race> races) {
  const Cells solvers = solvers_in(races);
  std::vector<Cells> rows{{"problem"}};
  rows[0].insert(rows[0].end(), solvers.begin(), solvers.end());
  for (const Race& race : races) {
    Cells& row = rows.emplace_back(1, race.problem);
    for (const std::string& solver : solvers) {
      const SolverRun* run = run_of(race, solver);
      row.push_back(run != nullptr ? finish_text(*run) : "");
    }
  }
  Cells finished{fmt::format("finished, of {}", races.size())};
  Cells ratios{solvers.empty() ? "" : "geometric mean over " + solvers.front()};
  for (const std::string& solver : solvers) {
    finished.push_back(std::to_string(std::ranges::count_if(races, [&](const Race& race) {
      return run_of(race, solver) != nullptr && run_of(race, solver)->finish;
    })));
    ratios.push_back(mean_ratio(races, solver, solvers.front()));
  }
  rows.insert(rows.end(), {finished, ratios});
  return fmt::format("seconds to {}\n{}", finish_line(races), aligned(std::move(rows)));
}

}  // namespace grnm
