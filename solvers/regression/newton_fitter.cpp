#include "matrix/accumulate.hpp"
#include "newton/newton.hpp"
#include "newton/working_set.hpp"
#include "regression/fitter.hpp"

namespace grnm {
namespace {

// A new working set is solved until its residual has fallen by this, before the next pass.
constexpr double first_fall = 0.3;
constexpr double first_fall_if_quadratic = 0.01;

// A set that nothing outside presses on is probably the last, so the next pass can wait longer.
constexpr double later_fall = 1e-3;

// The set changes once the variables outside it hold this share of the residual within it.
constexpr double pressure_share = 0.3;

/// Runs the Newton loop on a working set, and stops it by the gap over all variables.
class NewtonFitter final : public Fitter, private Task {
 public:
  NewtonFitter(const Problem& problem, const Weights& start, const Method& method, double tol,
               Monitor& monitor)
      : problem_(problem),
        monitor_(monitor),
        newton_(method, monitor),
        working_set_(problem),
        function_(problem, working_set_.start(start), start, monitor, point_),
        certifier_(problem, tol, monitor),
        observed_(problem.reducer().max(real(monitor.observed())) > 0) {}

  Fit solve() override;
  [[nodiscard]] ConstSpan scores() const override { return function_.state().z; }

 private:
  Function& function() override { return function_; }
  [[nodiscard]] const Penalty& penalty() const override { return function_.penalty(); }
  std::optional<Status> review(Point& point, Iteration iteration, bool stalled) override;
  [[nodiscard]] double wanted_reduction() const override { return wanted_reduction_; }
  [[nodiscard]] double dimension() const override {
    return problem_.rows().outputs() * (problem_.x().columns + real(problem_.options().intercept));
  }

  [[nodiscard]] double residual() const;
  [[nodiscard]] bool may_be_unbounded() const;
  std::optional<Status> check(bool last);
  bool glance();
  bool revise_working_set(bool forced);
  void schedule_pass(double fall) { next_pass_ = fall * residual(); }
  [[nodiscard]] double fresh_fall() const {
    return function_.quadratic() ? first_fall_if_quadratic : first_fall;
  }

  const Problem& problem_;
  Monitor& monitor_;
  Newton newton_;
  Point point_;
  WorkingSet working_set_;
  FiniteSum function_;
  Certifier certifier_;
  bool observed_;
  bool solved_before_ = false;
  double next_pass_ = 0;  ///< The residual at which the other variables are looked at again.
  double wanted_reduction_ = 0;
};

Fit NewtonFitter::solve() {
  double fall = fresh_fall();
  if (std::exchange(solved_before_, true)) {
    function_.change_penalty(point_);
    certifier_.restart();
    if (Screen* screen = working_set_.screen()) screen->scan();
    revise_working_set(true);
    fall = 0;  // The last solution foretells this one's support well.
  }
  schedule_pass(fall);
  return conclude(function_, point_, certifier_, newton_.solve(*this, point_), monitor_);
}

// Of the working set, with each column at norm 1.
double NewtonFitter::residual() const {
  const Indices variables = function_.variables();
  return std::sqrt(parallel_sum(std::ssize(variables), 4 * real(variables.size()), [&](Count j) {
    const double norm = problem_.norm(variables[j]);
    const double g = function_.penalty().smallest_subgradient(j, point_.x[j], point_.gradient[j]);
    return norm > 0 ? square(g / norm) : 0;
  }));
}

// A fit with a minimum is usually over before this starts to look for the lack of one.
bool NewtonFitter::may_be_unbounded() const {
  const FitOptions& options = problem_.options();
  const bool unpenalised = problem_.l1() + problem_.l2() == 0 || !options.penalty_factors.empty();
  const Count iterations = monitor_.summary().iterations;
  const bool due = iterations >= 6 && (iterations < 40 || iterations % 16 == 0);
  return problem_.traits().recedes && due && (unpenalised || iterations % 16 == 0);
}

std::optional<Status> NewtonFitter::check(bool last) {
  return timed(monitor_.summary().seconds.certificate,
               [&] { return certifier_.check(function_, point_, working_set_.screen(), last); });
}

bool NewtonFitter::glance() {
  return timed(monitor_.summary().seconds.certificate,
               [&] { return working_set_.glance(point_.x, function_.state().slope); });
}

// Returns whether the set changed.
bool NewtonFitter::revise_working_set(bool forced) {
  const double pressure = working_set_.pressure();
  if (pressure == 0 || (!forced && pressure < pressure_share * residual())) return false;
  timed(monitor_.summary().seconds.certificate, [&] {
    function_.change_variables(working_set_.next(function_.variables(), point_.x, point_.gradient),
                               point_);
  });
  return true;
}

std::optional<Status> NewtonFitter::review(Point& point, Iteration iteration, bool stalled) {
  const double tol = certifier_.tol();
  const bool partial = working_set_.screen() != nullptr;
  auto limit = monitor_.limit();
  double estimate = certifier_.estimate(function_, point);
  const bool solved = estimate <= tol;
  const bool due =
      limit || stalled || solved || may_be_unbounded() || (partial && residual() <= next_pass_);
  std::optional<Status> verdict;
  const bool glanced = due && !limit && !stalled && !may_be_unbounded() && glance();
  const bool checked = due && !glanced;
  if (checked) verdict = check(limit || stalled);
  if (!due && observed_ && !partial && problem_.has_gap()) check(false);  // For the report alone.
  report(function_, point, certifier_, std::move(iteration), monitor_);
  if (!verdict && !limit && observed_) {
    limit = monitor_.limit();
    if (limit && !checked) verdict = check(true);
  }
  if (verdict || limit) return verdict ? verdict : limit;

  if (due && partial) {
    const bool changed = revise_working_set(solved || stalled || glanced);
    stalled = stalled && !changed;
    schedule_pass(changed ? fresh_fall() : later_fall);
    if (changed) estimate = certifier_.estimate(function_, point);
  }
  if (stalled) return Status::stalled;

  // The gap falls with the residual, or with its square where l2 makes the dual smooth.
  const double shortfall = std::min(tol / estimate, 1.0);
  const bool second_order = problem_.l2() > 0 && problem_.l1() == 0;
  wanted_reduction_ =
      problem_.has_gap() ? 0.3 * (second_order ? std::sqrt(shortfall) : shortfall) : 1e-10;
  if (working_set_.screen() != nullptr && next_pass_ > 0) {
    wanted_reduction_ = std::max(wanted_reduction_, 0.5 * next_pass_ / residual());
  }
  return std::nullopt;
}

}  // namespace

std::unique_ptr<Fitter> make_newton_fitter(const Problem& problem, const Weights& start,
                                           const Method& method, double tol, Monitor& monitor) {
  return std::make_unique<NewtonFitter>(problem, start, method, tol, monitor);
}

}  // namespace grnm
