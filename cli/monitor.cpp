#include "monitor.hpp"

#include <fmt/format.h>

#include <grnm/error.hpp>
#include <grnm/io.hpp>
#include <utility>

#include "report/text.hpp"

namespace grnm::cli {
namespace {

// Snapshots may take one part in this many of the time, however short the iterations are.
constexpr double time_per_snapshot_time = 100;

constexpr const char* trace_header =
    "iteration,objective,gradient_norm,gap,c1,mu,rho,step_norm,step_nonzeros,nonzeros,"
    "factorizations,seconds\n";

std::string trace_row(const Iteration& it) {
  return fmt::format("{},{},{},{},{},{},{},{},{},{},{},{}\n", it.iteration, it.objective,
                     it.gradient_norm, it.gap ? fmt::format("{}", *it.gap) : "", it.c1, it.mu,
                     it.rho, it.step_norm, it.step_nonzeros, it.nonzeros, it.factorizations,
                     it.seconds);
}

// An iterate does not say which method made it.
Method method_for(const Settings& s) {
  const bool coupled = !s.constraints.empty() || !s.named.monotone.empty() || s.difference_l1 > 0 ||
                       runs_over(s.path) == Strength::difference_l1;
  const bool kinked = s.fit.loss == Loss::quantile || s.fit.loss == Loss::hinge;
  return coupled || kinked ? Method::interior_point : parse_method(name(s.fit.solver));
}

}  // namespace

Monitor::Monitor(Session& session, const Rows& rows, Rescue rescue)
    : session_(session), rows_(rows), rescue_(std::move(rescue)), trace_(trace_header) {
  best_.summary = {.status = Status::interrupted,
                   .message = "this is the best model so far: go on from it with --warm-start",
                   .rows = rows.count(),
                   .features = rows.data().x.columns,
                   .last_feature = rows.last_feature(),
                   .method = method_for(session.settings)};
}

Monitor::~Monitor() { session_.watchdog.set_ending({}); }

void Monitor::observe(const Iteration& iterate) {
  if (!session_.leads) return;
  const Settings& settings = session_.settings;
  if (!settings.trace.empty()) {
    const auto lock = session_.watchdog.hold();
    trace_ += trace_row(iterate);
  }
  const bool checkpoint_due =
      !settings.checkpoint.empty() && since_checkpoint_.seconds() >= settings.checkpoint_seconds;
  // Each point of a path has its own objective; within one, not every solver descends.
  const bool better = !has_iterate_ || iterate.objective <= best_.summary.objective;
  const bool affordable = since_snapshot_.seconds() >= time_per_snapshot_time * snapshot_cost_;
  if (better && (affordable || checkpoint_due || !has_iterate_)) {
    take_snapshot(iterate);
    if (checkpoint_due) write_checkpoint();
  }
}

void Monitor::take_snapshot(const Iteration& iterate) {
  const Stopwatch cost;
  Model model = iterate.model();
  set_names(model, rows_.data().names);
  {
    const auto lock = session_.watchdog.hold();
    has_iterate_ = true;
    best_.model = std::move(model);
    best_.summary.objective = iterate.objective;
    best_.summary.gap = iterate.gap;
    best_.summary.gradient_norm = iterate.gradient_norm;
    best_.summary.iterations = iterate.iteration;
    best_.summary.factorizations = iterate.factorizations;
    best_.summary.seconds.total = iterate.seconds;
  }
  session_.watchdog.set_ending([this] { return rescue_(best_); });
  snapshot_cost_ = cost.seconds();
  since_snapshot_ = {};
}

void Monitor::write_checkpoint() {
  const auto lock = session_.watchdog.hold();
  try {
    save_model(best_, session_.settings.checkpoint);
  } catch (const Error& error) {
    // The solve is worth more than its checkpoint, and the disk may have room again by its end.
    session_.warn(error.what());
  }
  since_checkpoint_ = {};
}

void Monitor::add_trace(Results& results) const {
  results.file(session_.settings.trace, [this] { return trace_; });
}

std::string describe(const Iteration& iterate) {
  return fmt::format("iteration {}  objective {:.8g}  gap {}  nonzeros {}  {:.1f} s",
                     iterate.iteration, iterate.objective, gap_text(iterate.gap), iterate.nonzeros,
                     iterate.seconds);
}

std::function<void(std::size_t, std::size_t)> count_fits(Progress& progress, const char* title) {
  return [&progress, title, stopwatch = Stopwatch()](std::size_t done, std::size_t total) {
    if (!progress.due()) return;
    progress.show(title, static_cast<double>(done) / static_cast<double>(total),
                  fmt::format("{} of {} fits  {:.1f} s", done, total, stopwatch.seconds()));
  };
}

}  // namespace grnm::cli
