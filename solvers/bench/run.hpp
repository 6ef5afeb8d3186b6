#pragma once

#include <cmath>
#include <grnm/bench.hpp>

// One timed run of one solver.
namespace grnm {

inline double excess_over(double optimum, double objective) {
  return (objective - optimum) / (optimum != 0 ? std::abs(optimum) : 1);
}

/// Sees each iterate, off the clock. Returns whether the run has gone far enough.
using Steward = std::function<bool(const RacePoint&)>;

/// In both, `options.max_time` is the time on the clock. Neither fills in the excess or the finish.
SolverRun run_built_in(const Data& data, FitOptions options, const Steward& steward);
SolverRun run_own(const std::function<void(Track&)>& solver, const Data& data,
                  const FitOptions& options, std::size_t outputs, const Steward& steward);

/// Fills in the excess of each iterate, and the finish.
void measure(SolverRun& run, const Race& race);

}  // namespace grnm
