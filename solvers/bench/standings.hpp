#pragma once

#include <algorithm>
#include <grnm/bench.hpp>

// What the tables and the figures of several races share.
namespace grnm {

/// In the order in which they first ran.
inline std::vector<std::string> solvers_in(std::span<const Race> races) {
  std::vector<std::string> solvers;
  for (const Race& race : races) {
    for (const SolverRun& run : race.runs) {
      if (std::ranges::count(solvers, run.solver) == 0) solvers.push_back(run.solver);
    }
  }
  return solvers;
}

/// Null if the solver was not in the race.
inline const SolverRun* run_of(const Race& race, std::string_view solver) {
  const auto found = std::ranges::find(race.runs, solver, &SolverRun::solver);
  return found != race.runs.end() ? &*found : nullptr;
}

/// "1e-06 of the optimum", if the races agree on that.
std::string finish_line(std::span<const Race> races);

}  // namespace grnm
