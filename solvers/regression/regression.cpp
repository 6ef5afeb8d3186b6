#include "regression/regression.hpp"

#include <fmt/format.h>

#include <grnm/error.hpp>

#include "matrix/accumulate.hpp"
#include "problem/labels.hpp"
#include "regression/capabilities.hpp"

namespace grnm {
namespace {

// Labels that a fit has come near are drawn in again, this many times as far out.
constexpr double label_reach_growth = 1e3;

void require_not_negative(const char* what, double value) {
  require_factors(what, ConstSpan(&value, 1), 1);
}

NewtonOptions method_of(const FitOptions& options) {
  return {options.p, options.step_l1, options.c1, options.c2};
}

Limits limits_of(const Data& data, const FitOptions& options, Callback callback,
                 Interrupt interrupt) {
  require_not_negative("l1", options.l1);
  require_not_negative("l1_rel", options.l1_rel.value_or(0));
  require_not_negative("l2", options.l2);
  require_not_negative("group_l1", options.group_l1);
  require_not_negative("difference_l2", options.difference_l2);
  require_not_negative("tol", options.tol);
  if (options.l1_rel && options.l1 != 0) throw OptionError("give l1 or l1_rel, not both");
  method_of(options).require_valid();
  Needs(data, options, strengths_of(options)).require_supported();
  // The adaptive Newton method needs tens of iterations; the others may need very many.
  const bool few = options.solver == Solver::newton && !options.c1;
  return {options.max_iter.value_or(few ? 1000 : 1'000'000), options.max_time, std::move(callback),
          std::move(interrupt)};
}

// Equal thread counts give equal bits, on which the processes' decisions rest.
int agreed_threads(int threads, Reducer& reducer) {
  if (!reducer.distributed()) return threads;
  const ThreadScope scope(threads);
  return static_cast<int>(-reducer.max(-thread_count()));
}

// The solvers cannot see a column whose squares underflow. Any ordinary penalty keeps it at zero.
void require_visible_columns(const Regularization& regularization) {
  constexpr double faint = 2e-150;
  if (regularization.uniform() && std::max(regularization.l1(), regularization.l2()) > faint)
    return;
  const ConstSpan norms = regularization.problem().columns().norms();
  for (Index j = 0; j < std::ssize(norms); ++j) {
    if (static_cast<int>(norms[j] > faint) + static_cast<int>(norms[j] == 0) > 0) continue;
    const Term term = regularization.term(j);
    if (term.l1 > faint || term.l2 > faint || term.lower == term.upper) continue;
    const Index group = regularization.problem().groups().of(j);
    if (regularization.grouped() && regularization.group_strength(group) > faint) continue;
    throw Error(fmt::format(
        "column {} (counted from 0) has values below 1e-150, whose squares vanish: rescale it", j));
  }
}

// What the solvers' centred columns take off every score.
double score_of_centres(const Problem& problem, const Model& model) {
  double score = 0;
  for (std::size_t k = 0; k < model.indices.size(); ++k) {
    score += model.values[k] *
             problem.columns().centre(column_of_feature(problem.data(), model.indices[k]));
  }
  return score;
}

}  // namespace

Regression::Regression(const Data& data, const FitOptions& options)
    : options_(options),
      last_feature_(data.features.empty() ? data.x.columns : data.features.back()),
      reducer_(options.communicator),
      threads_(agreed_threads(options.threads, reducer_)),
      monitor_(limits_of(data, options, observer(), [this] { return interrupted(); }), reducer_),
      problem_(data, options, reducer_) {
  problem_.draw_in_labels(label_reach_);
  if (!has_rows(options.constraints)) return;
  require_coupling(options.constraints, {}, 0, problem_.x().columns);
  problem_.couple(false);
}

void Regression::prepare(const Strengths& strengths) {
  Needs(problem_.data(), options_, strengths).require_supported();
  if (strengths.difference_l2 != 0 && !std::exchange(smoothed_, true)) {
    if (options_.differences.columns == 0) {
      throw OptionError("difference_l2 needs differences: give the matrix D of the penalty |Dw|^2");
    }
    require_coupling({}, options_.differences, 0, problem_.x().columns);
    driver_.reset();
    problem_.smooth();
  }
  if (strengths.difference_l1 == 0 || has_differences_) return;
  require_coupling({}, options_.differences, strengths.difference_l1, problem_.x().columns);
  has_differences_ = true;
  driver_.reset();
  problem_.couple(true);
}

Callback Regression::observer() {
  if (!options_.callback) return {};
  return [this](Iteration iterate) {
    iterate.objective += problem_.rows().saturated_loss();
    if (!problem_.traits().has_conjugate) iterate.gap.reset();
    return options_.callback(iterate);
  };
}

bool Regression::interrupted() {
  return interrupted_ = interrupted_ || (options_.interrupt && options_.interrupt());
}

double Regression::seconds_left() const {
  return std::max(options_.max_time - clock_.seconds(), 0.0);
}

bool Regression::holds_all_at_zero(const Regularization& held) const {
  const bool all_alike =
      options_.penalty_factors.empty() && options_.group_factors.empty() && !problem_.bounded();
  for (Index j = 0; j < problem_.x().columns && !all_alike; ++j) {
    const Term term = held.term(j);
    if (term.lower != 0 || term.upper != 0) return false;
  }
  return true;
}

// Fits the weights that an infinite strength leaves free, and returns the rows' multipliers there.
// It goes to rounding, since an error in those weights is one of first order in the multipliers.
Vector Regression::fit_held(const Regularization& held) {
  Monitor quiet({1000, seconds_left(), {}, [this] { return interrupted(); }}, reducer_);
  const double tol = held.needs_interior() ? std::min(options_.tol / 10, 1e-9) : 0;
  Driver driver(held, held.start(nullptr), {.tol = tol}, quiet);
  const Fit null = driver.solve();
  if (ends_all_work(null.summary.status)) cut_short_ = null.summary.status;
  null_model_ = null.model;
  null_dual_ = null.summary.status == Status::infeasible ? DualPoint() : driver.dual_point();
  const ConstSpan theta = null_dual_.moved ? null_dual_.corrected : driver.rows().slope;
  // The slopes of an exact fit are rounding errors, which no penalty is needed to resist.
  return driver.fits_exactly() ? Vector(theta.size()) : Vector(theta.begin(), theta.end());
}

// The gradient where an infinite strength holds its weights at rest, and the others are at their
// best.
Screen Regression::null_gradient(const Regularization& held) {
  const bool known = (!problem_.options().intercept || problem_.starts_at_best_constant()) &&
                     holds_all_at_zero(held) && !held.needs_interior();
  Screen screen(held, monitor_.tuning());
  if (!known) screen.move_to(fit_held(held));
  return screen;
}

double Regression::largest_l1() {
  const Screen screen = null_gradient({problem_, infinity, 0});
  const Regularization ridge(problem_, 0, options_.l2);
  return parallel_max(problem_.variable_count(), 4.0 * problem_.variable_count(), [&](Count k) {
    const auto variable = static_cast<Index>(k);
    if (problem_.is_intercept(variable)) return 0.0;
    const Term term = ridge.term(variable);
    const double factor = problem_.l1_factor(problem_.column(variable));
    if (factor == 0 || term.lower == term.upper) return 0.0;
    const double g = screen.gradients()[variable] + term.l2 * term.nearest_zero();
    return real(problem_.norm(variable) > 0) * term.excess_at_zero(g) / factor;
  });
}

double Regression::largest_group_l1(const Strengths& others) {
  const Screen screen = null_gradient({problem_, others.l1, others.l2, infinity});
  const Regularization unit(problem_, others.l1, 0, 1);
  return parallel_max(problem_.groups().count(), 4.0 * problem_.variable_count(), [&](Count k) {
    const auto group = static_cast<Index>(k);
    if (unit.group_strength(group) == 0) return 0.0;
    return unit.group_load(group, [&](Index variable) { return screen.gradients()[variable]; });
  });
}

// Where bounds or constraints keep some difference from zero, the gradient gives the scale.
double Regression::largest_difference_l1(const Strengths& others) {
  fit_held({problem_, Strengths{others.l1, others.l2, 0, infinity}});
  if (null_dual_.moved) return problem_.coupling().least_difference_l1(null_dual_.multipliers);
  const Screen screen({problem_, 0, 0}, monitor_.tuning());
  const ConstSpan gradients = screen.gradients();
  return parallel_sum(std::ssize(gradients), 0, [&](Count j) { return std::abs(gradients[j]); });
}

// The last differences to go are those of the smoothest curves, which a long chain keeps for many
// decades. So this starts where the traces of the two Hessians are equal, and rises until the
// objective levels off as fast as it does once every difference is small.
double Regression::largest_difference_l2(Strengths strengths) {
  constexpr double growth = 100;
  constexpr double levelling = 20;
  constexpr int most_rises = 6;
  const Vector squares = column_squares(options_.differences);
  double own = 0;
  double of_rows = 0;
  for (Index j = 0; j < std::ssize(squares); ++j) {
    own += squares[j];
    of_rows += squares[j] > 0 ? square(problem_.norm(j)) : 0;
  }
  if (own == 0) return 1;
  double& strength = strengths.difference_l2 = problem_.null_curvature() * of_rows / own;
  Monitor quiet({1000, seconds_left(), {}, [this] { return interrupted(); }}, reducer_);
  const Regularization first(problem_, strengths);
  Driver driver(first, first.start(nullptr), {.tol = FitOptions{}.tol}, quiet);
  double objective = driver.solve().summary.objective;
  const double null_loss =
      square(problem_.rows().norm(problem_.null_slope())) / (2 * problem_.null_curvature());
  double rise = 0;
  for (int k = 0; k < most_rises; ++k) {
    strength *= growth;
    quiet.restart();
    driver.change_penalty({problem_, strengths});
    const Summary summary = driver.solve().summary;
    if (ends_all_work(summary.status)) cut_short_ = summary.status;
    const double before = std::exchange(rise, summary.objective - objective);
    objective = summary.objective;
    if (summary.status != Status::converged || rise <= before / levelling + 1e-7 * objective) break;
    // Where bounds or constraints keep some difference from zero, it never levels off.
    if (objective > growth * null_loss) break;
  }
  return strength / std::sqrt(growth);
}

// Ten times the trace of the Hessian at the start, in the penalty's own units.
double Regression::largest_l2() {
  const Regularization unit(problem_, 0, 1);
  const double trace = parallel_sum(problem_.x().columns, 4.0 * problem_.x().columns, [&](Count j) {
    const double l2 = unit.term(static_cast<Index>(j)).l2;
    return l2 > 0 ? square(problem_.norm(static_cast<Index>(j))) / l2 : 0;
  });
  return trace > 0 ? 10 * problem_.null_curvature() * trace : 1;
}

Fit Regression::run_driver(const Regularization& regularization) {
  if (driver_ && driver_->suits(regularization)) {
    driver_->change_penalty(regularization);
    return driver_->solve();
  }
  require_visible_columns(regularization);
  driver_.reset();
  const Model* start = latest_ ? &*latest_ : options_.warm_start;
  const bool from_null = start == nullptr && null_model_ && !options_.c1;
  const Driver::Options options{options_.solver, method_of(options_), options_.tol, fits_ahead_};
  driver_ = std::make_unique<Driver>(
      regularization, regularization.start(from_null ? &*null_model_ : start), options, monitor_);
  // At its largest strength a linear program has many solutions, of which this proves the null one.
  if (from_null) driver_->set_dual_point(null_dual_);
  return driver_->solve();
}

Fit Regression::solve() {
  Strengths strengths = strengths_of(options_);
  prepare(strengths);
  if (options_.l1_rel) strengths.l1 = *options_.l1_rel * largest_l1();
  return solve(strengths);
}

Fit Regression::solve(const Strengths& strengths) {
  if (driver_) monitor_.restart();
  prepare(strengths);
  const Regularization regularization(problem_, strengths);
  Fit fit = run_driver(regularization);
  while (fit.summary.status == Status::stalled && driver_->reached_far_label()) {
    latest_ = std::move(fit.model);
    driver_.reset();
    problem_.draw_in_labels(label_reach_ *= label_reach_growth);
    monitor_.summary().message.clear();
    fit = run_driver(regularization);
  }
  if (!problem_.traits().has_conjugate) fit.summary.gap.reset();
  fit.summary.last_feature = last_feature_;
  fit.summary.objective += problem_.rows().saturated_loss();
  if (const RiskSets* sets = problem_.rows().risk_sets()) {
    sets->set_baselines(driver_->rows().curvature, score_of_centres(problem_, fit.model),
                        fit.model);
  }
  if (cut_short_ && fit.summary.status == Status::converged) {
    fit.summary.status = *cut_short_;
    fit.summary.message = "stopped before l1 was settled: this is the fit for a provisional value";
  }
  return fit;
}

void Regression::follow(std::span<const Strengths> points, const std::function<bool(Fit)>& take) {
  for (std::size_t k = 0; k < points.size(); ++k) {
    fits_ahead_ = static_cast<Count>(points.size() - k);
    Fit fit = solve(points[k]);
    const bool last = k + 1 == points.size();
    if (!last && !driver_->suits({problem_, points[k + 1]})) latest_ = fit.model;
    const Status status = fit.summary.status;
    if (!take(std::move(fit)) || ends_all_work(status)) return;
  }
}

}  // namespace grnm
