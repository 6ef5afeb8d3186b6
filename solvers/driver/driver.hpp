#pragma once

#include "certificate/gap.hpp"
#include "driver/inner_solver.hpp"
#include "driver/predictor.hpp"
#include "driver/working_set.hpp"

namespace grnm {

/// The one outer loop of regression. It owns all that changes in a fit: it runs an inner solver on
/// a working set, and stops it by the certificate over all variables.
class Driver {
 public:
  struct Options {
    Solver solver = Solver::newton;
    NewtonOptions method{};
    double tol = 0;
    Count fits = 1;  ///< How many penalties are to be fitted in turn.
  };

  Driver(const Regularization& regularization, const Coefficients& start, const Options& options,
         Monitor& monitor);

  /// Fits the current penalty, from the last solution.
  Fit solve();

  /// Whether change_penalty() takes this one: plans depend on which kinds of penalty there are.
  [[nodiscard]] bool suits(const Regularization& regularization) const;
  void change_penalty(const Regularization& regularization);

  /// The rows at the last solution.
  [[nodiscard]] const RowState& rows() { return function_.current_state(); }

  /// Whether the loss is no more than the rounding error of the scores.
  [[nodiscard]] bool fits_exactly() const;

 private:
  /// What a look at an iterate covers.
  enum class Pass { none, sample, full };

  /// What the bound on the gap shows. If it is `unsettled`, the gap itself is needed.
  enum class Finding { converged, unfinished, unsettled };

  /// The certificates of one penalty, and the Hessian of its unpenalised variables.
  struct Evidence {
    LowerBound bound{};
    std::unique_ptr<Subspace> free_variables{};
    InterceptColumn intercept_column{};
  };

  void start_from(Vector guess);
  void take_penalty();
  [[nodiscard]] bool needs_continuation() const;
  void approach();
  std::optional<Status> iterate();
  void look();
  [[nodiscard]] bool is_all_rounding() const;
  [[nodiscard]] bool may_be_unbounded() const;
  [[nodiscard]] bool pass_is_due() const;
  Pass choose_pass();
  std::optional<Status> termination_test(bool last);
  std::optional<Status> certify(Evidence& evidence, bool last);
  Finding try_bound(Evidence& evidence, const Candidates& candidates, bool last) const;
  Subspace& subspace_at(Indices places, Evidence& evidence);
  bool remove_stray_weights();
  void report(Iteration record, Pass pass);
  bool revision_helped();
  bool revise_working_set(bool forced);
  void schedule_pass(bool new_set);
  [[nodiscard]] double expansion_accuracy() const;
  [[nodiscard]] double wanted_reduction() const;
  [[nodiscard]] bool has_gap() const { return function_.regularization().has_gap(); }

  const Problem& problem_;
  Options options_;
  Monitor& monitor_;
  bool observed_;  ///< By a callback, on any process.
  Point point_;
  WorkingSet working_set_;
  FiniteSum function_;
  std::unique_ptr<InnerSolver> inner_;
  std::optional<Regularization> target_;  ///< While a larger l1 stands in for it.
  Iteration record_;                      ///< Of the last step.
  Predictor predictor_;
  bool continued_ = false;  ///< This fit has had its continuation.
  bool on_path_ = false;    ///< The penalty has changed.
  bool predicts_ = false;   ///< A point of the path has needed more than one step.
  Evidence evidence_;
  Evidence for_reports_;  ///< Kept apart, so that a callback changes no iterate.

  Count looks_ = 0;               ///< At the iterates of this fit.
  Count next_look_ = 0;           ///< The iteration, for a solver that does not keep the gradient.
  double estimate_ = 1;           ///< Of the gap, at the last look.
  bool stalled_ = false;          ///< At the last look.
  double next_pass_ = 0;          ///< The residual at which the other variables are priced again.
  double stalled_at_ = infinity;  ///< The objective at the last stall.
  double first_loss_;
};

}  // namespace grnm
