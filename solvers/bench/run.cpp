#include "bench/run.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <grnm/error.hpp>

#include "bench/entrant.hpp"
#include "core/clock.hpp"
#include "core/types.hpp"

namespace grnm {
namespace {

/// Judges the iterates of a solver as it does grnm's own: each is the start of a fit of no steps.
class JudgedTrack final : public Track {
 public:
  JudgedTrack(const Data& data, const FitOptions& options, std::size_t outputs,
              const Steward& steward)
      : data_(data), options_(options), judging_(without_variant(options)), steward_(steward) {
    iterate_.intercepts.resize(outputs);
    judging_.warm_start = &iterate_;
    judging_.max_iter = 0;
    judging_.max_time = infinity;
    judging_.callback = {};
    judging_.interrupt = {};
  }

  [[nodiscard]] const Data& data() const override { return data_; }
  [[nodiscard]] const FitOptions& options() const override { return options_; }

  bool report(ConstSpan weights, ConstSpan intercepts, std::optional<double> passes) override {
    if (run_.status) return false;
    const RacePoint point{std::ssize(run_.trace), seconds(), passes, infinity};
    timed(watching_, [&] { judge(point, weights, intercepts); });
    return !run_.status;
  }

  SolverRun finish() {
    run_.seconds = seconds();
    return std::move(run_);
  }

 private:
  [[nodiscard]] double seconds() const { return clock_.seconds() - watching_; }
  void take(ConstSpan weights, ConstSpan intercepts);
  void judge(RacePoint point, ConstSpan weights, ConstSpan intercepts);

  const Data& data_;
  const FitOptions& options_;
  FitOptions judging_;
  const Steward& steward_;
  Model iterate_;
  SolverRun run_;
  double watching_ = 0;
  Clock clock_;
};

void JudgedTrack::take(ConstSpan weights, ConstSpan intercepts) {
  const Count outputs = std::ssize(iterate_.intercepts);
  if (std::ssize(weights) != outputs * data_.x.columns ||
      (!intercepts.empty() && std::ssize(intercepts) != outputs)) {
    throw Error(fmt::format(
        "a solver reported {} weights and {} intercepts, for {} columns and {} output(s)",
        weights.size(), intercepts.size(), data_.x.columns, outputs));
  }
  if (!options_.intercept && std::ranges::count(intercepts, 0.0) != std::ssize(intercepts)) {
    throw Error("a solver reported an intercept, but the problem has none");
  }
  std::ranges::fill(iterate_.intercepts, 0.0);
  std::ranges::copy(intercepts, iterate_.intercepts.begin());
  iterate_.indices.clear();
  iterate_.values.clear();
  for (Count j = 0; j < data_.x.columns; ++j) {
    const ConstSpan own = weights.subspan(j * outputs, outputs);
    if (std::ranges::count(own, 0.0) == outputs) continue;
    iterate_.indices.push_back(data_.features.empty() ? j + 1 : data_.features[j]);
    iterate_.values.insert(iterate_.values.end(), own.begin(), own.end());
  }
}

void JudgedTrack::judge(RacePoint point, ConstSpan weights, ConstSpan intercepts) {
  take(weights, intercepts);
  point.nonzeros = std::ssize(weights) - std::ranges::count(weights, 0.0);
  const auto finite = [](double value) { return std::isfinite(value); };
  if (std::ranges::all_of(weights, finite) && std::ranges::all_of(intercepts, finite)) {
    const Summary summary = fit(data_, judging_).summary;
    point.objective = summary.objective;
    point.gap = summary.gap;
    if (summary.status == Status::converged) run_.status = Status::converged;
  } else {
    run_.status = Status::numerical_error;
  }
  run_.trace.push_back(point);
  const bool far_enough = steward_(point);
  if (run_.status) return;
  if (far_enough || (options_.interrupt && options_.interrupt())) {
    run_.status = Status::interrupted;
  } else if (point.seconds >= options_.max_time) {
    run_.status = Status::time_limit;
  } else if (options_.max_iter && point.iteration >= *options_.max_iter) {
    run_.status = Status::iteration_limit;
  }
}

}  // namespace

// The fit's own time limit would count the watching, so an interrupt stands in for it.
SolverRun run_built_in(const Data& data, FitOptions options, const Steward& steward) {
  SolverRun run;
  const double limit = std::exchange(options.max_time, infinity);
  double watching = 0;
  bool late = false;
  Clock clock;
  options.interrupt = [&, given = std::move(options.interrupt)] {
    return (given && given()) || (late = clock.seconds() - watching >= limit);
  };
  options.callback = [&, given = std::move(options.callback)](const Iteration& iterate) {
    const double now = clock.seconds();
    run.trace.push_back({iterate.iteration, now - iterate.watching, iterate.passes,
                         iterate.objective, 0, iterate.gap, iterate.nonzeros});
    const bool ended = steward(run.trace.back()) || (given && !given(iterate));
    watching = iterate.watching + (clock.seconds() - now);
    return !ended && !(late = run.trace.back().seconds >= limit);
  };
  clock = {};
  Fit result = fit(data, options);
  const Summary& summary = result.summary;
  run.seconds = clock.seconds() - summary.seconds.watching;

  // The last word on the last iterate may come after it was shown, or it may not have been shown.
  if (run.trace.empty() || run.trace.back().iteration != summary.iterations) {
    const Vector& values = result.model.values;
    run.trace.push_back({.iteration = summary.iterations,
                         .seconds = run.seconds,
                         .passes = summary.passes,
                         .nonzeros = std::ssize(values) - std::ranges::count(values, 0.0)});
  }
  run.trace.back().objective = summary.objective;
  run.trace.back().gap = summary.gap;
  late = late && summary.status == Status::interrupted;
  run.status = late ? Status::time_limit : summary.status;
  run.message = late ? "the time limit came first" : summary.message;
  run.method = summary.method;
  run.model = std::move(result.model);
  return run;
}

SolverRun run_own(const std::function<void(Track&)>& solver, const Data& data,
                  const FitOptions& options, std::size_t outputs, const Steward& steward) {
  JudgedTrack track(data, options, outputs, steward);
  solver(track);
  return track.finish();
}

// An iterate that breaks a constraint may lie below the optimum, which is no nearer to it.
void measure(SolverRun& run, const Race& race) {
  run.finish.reset();
  for (RacePoint& point : run.trace) {
    point.excess = excess_over(race.optimum, point.objective);
    if (!run.finish && std::abs(point.excess) <= race.excess) run.finish = point;
  }
  run.finish_seconds = {run.finish ? run.finish->seconds : infinity};
}

}  // namespace grnm
