#include "driver/inner_solver.hpp"

#include <fmt/format.h>

#include <grnm/error.hpp>

#include "newton/newton.hpp"
#include "newton/stall_watch.hpp"

namespace grnm {
namespace {

class NewtonSolver final : public InnerSolver, private Subproblem {
 public:
  NewtonSolver(const NewtonOptions& method, const Iterate& iterate)
      : at_(iterate), exact_(method.exact()), newton_(method, iterate.monitor), watch_(exact_) {}

  void restart(bool new_fit) override {
    if (!new_fit) return;
    newton_.restart();
    watch_ = StallWatch(exact_);
  }
  [[nodiscard]] bool keeps_gradient() const override { return true; }
  bool stalled() override {
    return watch_.stalled(at_.point.objective, at_.monitor.summary().gradient_norm);
  }
  std::optional<Status> step(double wanted_reduction, Iteration& record) override {
    wanted_reduction_ = wanted_reduction;
    return newton_.step(*this, at_.point, record);
  }
  [[nodiscard]] LinearSolver linear_solver() const override {
    return at_.function.subspace().busiest_solver();
  }

 private:
  Function& function() override { return at_.function; }
  [[nodiscard]] const Penalty& penalty() const override { return at_.function.penalty(); }
  [[nodiscard]] double wanted_reduction() const override { return wanted_reduction_; }
  [[nodiscard]] double dimension() const override {
    const Problem& problem = at_.problem();
    return problem.rows().outputs() * (problem.x().columns + real(problem.options().intercept));
  }

  Iterate at_;
  bool exact_;
  Newton newton_;
  StallWatch watch_;
  double wanted_reduction_ = 0;
};

std::unique_ptr<Stepper> make_stepper(Solver solver, const Iterate& iterate) {
  if (solver == Solver::admm) return make_admm(iterate);
  if (!uses_working_set(solver)) return make_proximal_gradient(iterate, solver == Solver::fista);
  // A quadratic loss is its own Newton model, whose coordinates are the cheaper ones to update.
  return solver == Solver::cd && !iterate.function.quadratic() ? make_coordinate_descent(iterate)
                                                               : make_proximal_newton(iterate);
}

class ProximalSolver final : public InnerSolver {
 public:
  ProximalSolver(Solver solver, const Iterate& iterate)
      : at_(iterate),
        by_coordinates_(uses_working_set(solver)),
        stepper_(make_stepper(solver, iterate)) {}

  void restart(bool new_fit) override {
    started_ = false;
    if (new_fit) best_ = {};
  }
  [[nodiscard]] bool keeps_gradient() const override { return by_coordinates_ || !started_; }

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
  Best best_;
};

}  // namespace

std::unique_ptr<InnerSolver> make_inner_solver(Solver solver, const NewtonOptions& method,
                                               const Iterate& iterate) {
  if (solver == Solver::newton) return std::make_unique<NewtonSolver>(method, iterate);
  const auto refuse_if = [&](bool asked, const char* what) {
    if (asked)
      throw OptionError(fmt::format("{} needs the newton solver, not {}", what, name(solver)));
  };
  const Problem& problem = iterate.problem();
  refuse_if(problem.reducer().distributed(), "a fit over several processes");
  refuse_if(method.exact(), "the exact mode (c1)");
  refuse_if(method.p != NewtonOptions{}.p || method.q != 0, "a choice of p or step_l1");
  refuse_if(problem.options().linear_solver != LinearSolver::automatic,
            "a choice of linear solver");
  if (uses_working_set(solver) && problem.rows().separate_outputs()) {
    throw OptionError(fmt::format(
        "several outputs need the newton, ista, fista or admm solver, not {}", name(solver)));
  }
  if (uses_working_set(solver) && problem.rows().risk_sets() != nullptr) {
    throw OptionError(fmt::format(
        "the cox loss needs the newton, ista, fista or admm solver, not {}", name(solver)));
  }
  return std::make_unique<ProximalSolver>(solver, iterate);
}

}  // namespace grnm
