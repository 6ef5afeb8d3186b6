#include "driver/inner_solver.hpp"

#include "newton/newton.hpp"
#include "newton/stall_watch.hpp"
#include "shortcuts/shortcut.hpp"

namespace grnm {
namespace {

class NewtonSolver final : public InnerSolver, private Subproblem {
 public:
  NewtonSolver(const NewtonOptions& method, const Iterate& iterate, double tol)
      : at_(iterate),
        exact_(method.exact()),
        plain_(!exact_ && method.p == 2 &&
               iterate.problem().options().linear_solver == LinearSolver::automatic),
        tol_(tol),
        newton_(method, iterate.monitor),
        watch_(exact_) {}

  void restart(bool new_fit) override {
    if (!new_fit) return;
    newton_.restart();
    watch_ = StallWatch(exact_);
    if (plain_) shortcut_ = make_dual_sweeps(at_, tol_, [] { return false; });
  }
  bool stalled() override {
    return !shortcut_ && watch_.stalled(at_.point.objective, at_.monitor.summary().gradient_norm);
  }
  std::optional<Status> step(double wanted_reduction, Iteration& record) override {
    if (shortcut_ && take_shortcut()) return std::nullopt;
    wanted_reduction_ = wanted_reduction;
    return newton_.step(*this, at_.point, record);
  }
  [[nodiscard]] LinearSolver linear_solver() const override {
    return shortcut_ ? LinearSolver::automatic : at_.function.subspace().busiest_solver();
  }

 private:
  bool take_shortcut() {
    Summary& summary = at_.monitor.summary();
    DualPoint unused;
    const auto outcome = timed(summary.seconds.step, [&] { return shortcut_->step(unused); });
    if (outcome == Shortcut::Outcome::spent) shortcut_.reset();
    summary.method = shortcut_ ? shortcut_->method() : Method::newton;
    return shortcut_ != nullptr;
  }

  Function& function() override { return at_.function; }
  [[nodiscard]] const Penalty& penalty() const override { return at_.function.penalty(); }
  [[nodiscard]] double wanted_reduction() const override { return wanted_reduction_; }
  [[nodiscard]] double dimension() const override {
    const Problem& problem = at_.problem();
    return problem.rows().outputs() * (problem.x().columns + real(problem.options().intercept));
  }

  Iterate at_;
  bool exact_;
  bool plain_;  ///< The caller has asked for no variant of the method.
  double tol_;
  std::unique_ptr<Shortcut> shortcut_;
  Newton newton_;
  StallWatch watch_;
  double wanted_reduction_ = 0;
};

bool moves_coordinates(Method method) {
  return method == Method::cd || method == Method::prox_newton;
}

std::unique_ptr<Stepper> make_stepper(Method method, const Iterate& iterate) {
  if (method == Method::admm) return make_admm(iterate);
  if (method == Method::saga) return make_saga(iterate);
  if (!moves_coordinates(method)) return make_proximal_gradient(iterate, method == Method::fista);
  // A quadratic loss is its own Newton model, whose coordinates are the cheaper ones to update.
  return method == Method::cd && !iterate.function.quadratic() ? make_coordinate_descent(iterate)
                                                               : make_proximal_newton(iterate);
}

class ProximalSolver final : public InnerSolver {
 public:
  ProximalSolver(Method method, const Iterate& iterate)
      : at_(iterate),
        by_coordinates_(moves_coordinates(method)),
        stepper_(make_stepper(method, iterate)) {}

  void restart(bool new_fit) override {
    started_ = false;
    if (!new_fit) return;
    best_ = {};
    next_check_ = 0;
  }
  [[nodiscard]] bool check_is_due() const override {
    return at_.monitor.summary().iterations >= next_check_;
  }

  // A check costs about two gradient steps. This spacing balances that against stopping late.
  void update_point() override {
    if (by_coordinates_ || !started_) return;
    at_.function.settle(at_.point);
    const Count iteration = at_.monitor.summary().iterations;
    next_check_ = iteration + static_cast<Count>(2 * std::sqrt(real(iteration)));
  }

  // These methods gain slowly, so only a second half of the run that gained nothing is a stall.
  bool stalled() override {
    const Count iteration = at_.monitor.summary().iterations;
    const double objective = at_.point.objective;
    const double residual = at_.function.residual(at_.point);
    if (objective < best_.objective * (1 - 16 * epsilon) || residual < 0.9 * best_.residual) {
      best_ = {std::min(best_.objective, objective), std::min(best_.residual, residual), iteration};
    }
    return iteration > 2 * best_.iteration + (by_coordinates_ ? 5 : 200);
  }

  std::optional<Status> step(double /*wanted_reduction*/, Iteration& /*record*/) override {
    timed(at_.monitor.summary().seconds.step, [&] {
      if (!std::exchange(started_, true)) stepper_->restart();
      stepper_->step();
    });
    return std::nullopt;
  }
  [[nodiscard]] LinearSolver linear_solver() const override { return stepper_->linear_solver(); }

 private:
  struct Best {
    double objective = infinity;
    double residual = infinity;
    Count iteration = 0;
  };

  Iterate at_;
  bool by_coordinates_;
  std::unique_ptr<Stepper> stepper_;
  bool started_ = false;
  Count next_check_ = 0;
  Best best_;
};

}  // namespace

MethodTraits traits_of(Solver solver, const Regularization& regularization) {
  if (regularization.needs_interior()) return {.method = Method::interior_point, .own_dual = true};
  const Method method = parse_method(name(solver));
  if (method == Method::newton) return {};
  return {.method = method, .uses_working_set = moves_coordinates(method), .long_steps = false};
}

std::unique_ptr<InnerSolver> make_inner_solver(Method method, const NewtonOptions& newton,
                                               const Iterate& iterate, double tol) {
  if (method == Method::newton) return std::make_unique<NewtonSolver>(newton, iterate, tol);
  return std::make_unique<ProximalSolver>(method, iterate);
}

}  // namespace grnm
