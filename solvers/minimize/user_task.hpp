#pragma once

#include "minimize/user_function.hpp"
#include "newton/newton.hpp"

namespace grnm {

/// What an interior point method gives with an iterate.
struct Multipliers {
  Vector values{};        ///< One for each row of the Coupling; empty for zeros.
  ConstSpan units{};      ///< Relative ones of the variables; empty for all 1.
  bool solved = false;    ///< The iterate is offered as a solution.
  bool conflict = false;  ///< These two are as in a DualPoint.
  bool constraints_agree = false;
};

/// Ends the solve of a user's function, which has no conjugate and so no gap. It has one test of
/// stationarity, which is of the Lagrangian where there are constraints. The tests that it runs on
/// a point are in diagnosis.cpp.
class UserTask final : public Task {
 public:
  UserTask(UserFunction& function, const ElasticNet& penalty, const Coupling& coupling,
           const MinimizeOptions& options, ConstSpan start, Monitor& monitor);

  Function& function() override { return function_; }
  [[nodiscard]] const ElasticNet& penalty() const override { return penalty_; }
  std::optional<Status> termination_test(Point& point, Iteration iteration, bool stalled) override;
  [[nodiscard]] const Coupling& coupling() const { return coupling_; }

  /// The same for an iterate of the interior point method, of which only `point.x` is given. Unless
  /// a test is `due`, it only reports the iterate.
  std::optional<Status> termination_test(Point& point, Multipliers multipliers, bool due,
                                         bool stalled);

  [[nodiscard]] double wanted_reduction() const override { return wanted_reduction_; }
  [[nodiscard]] double dimension() const override { return real(previous_.size()); }
  [[nodiscard]] double value_error() const override { return function_.value_error(); }

 private:
  /// The exact mode is the paper's Algorithm 1, where c1 fixes the scale of the function.
  [[nodiscard]] bool is_automatic() const { return options_.tol == automatic_tol && !options_.c1; }
  void report(const Point& point, Iteration iteration);
  void watch(const Point& point, double norm);
  std::optional<Status> verdict(const Point& point, double norm, bool stationary, bool stalled);
  bool is_solved_to_rounding(const Point& point, bool stalled);
  bool meets_kkt_conditions(const Point& point, ConstSpan y, ConstSpan norms);
  [[nodiscard]] Vector subgradient(const Point& point) const;
  bool changes_sign(const Point& point, Vector pending, double relative, double absolute,
                    double negligible);
  bool has_no_minimum(const Point& point, bool flat);
  bool is_recession_direction(ConstSpan x, Vector direction, double reach);
  bool has_negative_curvature();
  Status explain_stall();

  UserFunction& function_;
  const ElasticNet& penalty_;
  const Coupling& coupling_;
  const MinimizeOptions& options_;
  Monitor& monitor_;
  Vector start_;
  Vector previous_;  ///< The iterate before the last step that moved.
  Vector current_;
  Vector pull_;  ///< The multipliers' share of the gradient; empty without them.
  std::uint64_t checks_ = 0;
  double first_size_;
  double largest_x_ = 0;  ///< Over all iterates.
  double first_norm_ = 0, norm_to_halve_ = infinity;
  int slow_steps_ = 0;  ///< Since the gradient's norm last halved.
  double wanted_reduction_ = 0;
  std::string fault_;  ///< The last NaN, until the solve has got past it.
  double norm_at_fault_ = 0;
};

}  // namespace grnm
