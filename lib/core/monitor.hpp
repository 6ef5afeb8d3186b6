#pragma once

#include <grnm/summary.hpp>
#include <optional>

#include "core/clock.hpp"
#include "core/data_work.hpp"
#include "core/reducer.hpp"
#include "core/tuning.hpp"

namespace grnm {

struct Limits {
  Count max_iter = std::numeric_limits<Count>::max();
  double max_time = infinity;
  Callback callback{};
  Interrupt interrupt{};
};

/// Keeps a solve's tuning, counts and clocks, shows its iterates to the caller and says when to
/// give up.
class Monitor {
 public:
  /// Throws an OptionError for a negative limit.
  Monitor(Limits limits, Reducer& reducer);

  /// Starts the counts of another solve. The time limit and an interrupt carry over.
  void restart();

  /// Whether time is up or the caller has asked to stop. Cheap enough for inner loops.
  bool expired();

  /// Runs `work`, whose stop points end it soon after a limit or an interrupt. Returns false if
  /// they did, and from then on runs nothing, since Hessians and factors may be left half made.
  bool attempt(const std::function<void()>& work);

  /// With several processes, stop points act only within this. All of them must call it with the
  /// same estimate of the work, and `local` may not communicate.
  void stop_together(double work, const std::function<void()>& local);

  /// Why the solve may take no further step, if it may not.
  std::optional<Status> limit();

  [[nodiscard]] bool observed() const { return static_cast<bool>(limits_.callback); }

  /// Runs work that only the callback has a use for. It makes no passes, and its time is
  /// `watching`.
  void watch(const std::function<void()>& work);

  /// Adds the counts and the time to `iteration`, and hands it to the callback, once an iterate.
  void report(Iteration iteration);

  /// From now on, this many multiply-adds with the data are one pass.
  void set_pass(double entries) { pass_ = entries; }

  /// A likelier cause than the usual ones, should the solve stop short. Empty for none.
  void suspect(std::string cause) { suspicion_ = std::move(cause); }

  [[nodiscard]] const Tuning& tuning() const { return tuning_; }
  [[nodiscard]] Summary& summary() { return summary_; }

  /// The summary, with the totals and the standard advice for `status` unless it has a message.
  Summary finish(Status status);

 private:
  [[nodiscard]] double passes() const;
  void poll_interrupt(double now);
  bool runs_to_end(const std::function<void()>& work);

  Limits limits_;
  Reducer& reducer_;
  Tuning tuning_ = Tuning::from_environment();
  Clock clock_;
  Summary summary_;
  std::optional<Status> ended_;
  bool refused_ = false;  ///< By the callback; other processes learn of it in expired().
  bool attempting_ = false;
  bool cut_short_ = false;
  double start_ = 0;
  double next_poll_ = 0;
  Count reported_ = -1;
  Count rounds_before_ = 0;
  Count bytes_before_ = 0;
  Count work_before_ = data_work();
  double pass_ = infinity;
  std::string suspicion_;
};

}  // namespace grnm
