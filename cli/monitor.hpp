#pragma once

#include <functional>
#include <grnm/model.hpp>
#include <string>

#include "inputs.hpp"
#include "outputs.hpp"
#include "session.hpp"

namespace grnm::cli {

/// Follows the iterates of a solve: keeps the trace, writes checkpoints, and holds a recent model
/// for the watchdog to save if the solver does not return after a signal.
class Monitor {
 public:
  /// Writes and prints the results, given the best model so far.
  using Rescue = std::function<Exit(const Fit& best)>;

  Monitor(Session& session, const Rows& rows, Rescue rescue);
  ~Monitor();
  Monitor(const Monitor&) = delete;
  Monitor& operator=(const Monitor&) = delete;

  void observe(const Iteration& iterate);

  /// Whether the best model is of the solve under way. Hold the watchdog to change that.
  [[nodiscard]] bool has_iterate() const { return has_iterate_; }
  void drop_iterate() { has_iterate_ = false; }

  /// Adds the file that --trace names, if any.
  void add_trace(Results& results) const;

 private:
  void take_snapshot(const Iteration& iterate);
  void write_checkpoint();

  Session& session_;
  const Rows& rows_;
  Rescue rescue_;
  std::string trace_;
  Fit best_;
  bool has_iterate_ = false;
  double snapshot_cost_ = 0;
  Stopwatch since_snapshot_;
  Stopwatch since_checkpoint_;
};

/// One line of progress.
std::string describe(const Iteration& iterate);

/// Shows a bar that fills as the fits of a path or a cross-validation finish.
std::function<void(std::size_t, std::size_t)> count_fits(Progress& progress, const char* title);

}  // namespace grnm::cli
