#include "core/monitor.hpp"

#include <fmt/format.h>

#include <array>
#include <atomic>
#include <grnm/error.hpp>
#include <thread>

#include "core/cost.hpp"
#include "core/stop.hpp"

namespace grnm {
namespace {

// Prompt for a person, and rare enough for an interrupt that must take Python's lock.
constexpr double poll_seconds = 0.005;

// Work goes on this long after a limit, so that a quick last certificate is not cut short.
constexpr double grace_seconds = 0.25;

const char* advice(Status status) {
  switch (status) {
    case Status::converged:
      return "";
    case Status::iteration_limit:
      return "the iteration limit came first: raise it, or go on from this result";
    case Status::time_limit:
      return "the time limit came first: raise it, or go on from this result";
    case Status::interrupted:
      return "stopped on request: this is the last iterate";
    case Status::stalled:
      return "rounding error stops further progress: use a larger tol, or a larger penalty";
    case Status::no_minimum:
      return "the objective has no minimum: add an l2 penalty or bounds";
    case Status::not_convex:
      return "the function curves downwards, so it is not convex: check it and its Hessian";
    case Status::numerical_error:
      return "a value or a derivative is not a finite number: check the function and its scale";
    case Status::infeasible:
      return "no point meets all constraints and bounds: those with a multiplier are in conflict";
  }
  return "";
}

}  // namespace

Monitor::Monitor(Limits limits, Reducer& reducer) : limits_(std::move(limits)), reducer_(reducer) {
  if (limits_.max_iter < 0) {
    throw OptionError(fmt::format("max_iter is {}: it cannot be negative", limits_.max_iter));
  }
  if (!(limits_.max_time >= 0)) {
    throw OptionError(fmt::format("max_time is {}: use 0 or more seconds", limits_.max_time));
  }
}

void Monitor::restart() {
  summary_ = {};
  reported_ = -1;
  start_ = clock_.seconds();
  rounds_before_ = reducer_.rounds();
  bytes_before_ = reducer_.bytes_sent();
  work_before_ = data_work();
  suspicion_.clear();
}

double Monitor::passes() const { return real(data_work() - work_before_) / pass_; }

void Monitor::poll_interrupt(double now) {
  if (!limits_.interrupt || refused_ || now < next_poll_) return;
  next_poll_ = now + poll_seconds;
  const StopScope no_stops(nullptr);  // The caller's code may fit, too.
  reducer_.defer([&] { refused_ = limits_.interrupt(); });
}

bool Monitor::runs_to_end(const std::function<void()>& work) {
  std::atomic<double> deadline = limits_.max_time + grace_seconds;
  const StopTest test = [&, owner = std::this_thread::get_id()] {
    const double now = clock_.seconds();
    if (std::this_thread::get_id() == owner) {
      poll_interrupt(now);
      if (refused_) deadline = std::min(deadline.load(), now + grace_seconds);
    }
    return now >= deadline;
  };
  try {
    const StopScope scope(&test);
    work();
  } catch (const Stopped&) {
    return false;
  }
  return true;
}

bool Monitor::attempt(const std::function<void()>& work) {
  if (cut_short_) return false;
  const bool outer = std::exchange(attempting_, true);
  cut_short_ = !runs_to_end([&] {
    const StopScope scope(reducer_.distributed() ? nullptr : StopScope::current());
    work();
  });
  attempting_ = outer;
  if (cut_short_) expired();  // This settles which limit it was.
  return !cut_short_;
}

void Monitor::stop_together(double work, const std::function<void()>& local) {
  if (!attempting_ || !reducer_.distributed() || work < cost::long_work) return local();
  if (reducer_.max(real(!runs_to_end(local))) > 0) throw Stopped();
}

bool Monitor::expired() {
  if (ended_) return true;
  const double now = clock_.seconds();
  poll_interrupt(now);
  std::array<double, 3> votes = {real(refused_), real(now >= limits_.max_time),
                                 real(reducer_.failed())};
  reducer_.sum(votes);
  if (votes[2] > 0) reducer_.settle();
  if (votes[1] > 0) ended_ = Status::time_limit;
  if (votes[0] > 0) ended_ = Status::interrupted;
  return ended_.has_value();
}

std::optional<Status> Monitor::limit() {
  if (expired()) return ended_;
  if (summary_.iterations >= limits_.max_iter) return Status::iteration_limit;
  return std::nullopt;
}

void Monitor::watch(const std::function<void()>& work) {
  const Count before = data_work();
  timed(summary_.seconds.watching, work);
  data_work() = before;
}

void Monitor::report(Iteration iteration) {
  if (!observed() || std::exchange(reported_, summary_.iterations) == summary_.iterations) return;
  iteration.iteration = summary_.iterations;
  iteration.factorizations = summary_.factorizations;
  iteration.seconds = clock_.seconds() - start_;
  iteration.watching = summary_.seconds.watching;
  iteration.passes = passes();
  const StopScope no_stops(nullptr);
  watch([&] { reducer_.defer([&] { refused_ = !limits_.callback(iteration) || refused_; }); });
}

Summary Monitor::finish(Status status) {
  reducer_.settle();
  summary_.status = status;
  const bool went_astray = status == Status::stalled || status == Status::iteration_limit ||
                           status == Status::time_limit || status == Status::numerical_error;
  if (went_astray && !suspicion_.empty()) summary_.message = suspicion_;
  if (summary_.message.empty()) summary_.message = advice(status);
  summary_.passes = passes();
  summary_.seconds.total = clock_.seconds() - start_;
  summary_.rounds = reducer_.rounds() - rounds_before_;
  summary_.bytes_sent = reducer_.bytes_sent() - bytes_before_;
  return summary_;
}

}  // namespace grnm
