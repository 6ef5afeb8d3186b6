#include "newton/step_problem.hpp"

namespace grnm {
namespace {

// While the face still changes, an iterative face solve goes no further than this.
constexpr double rough_tolerance = 0.2;

// Rounds that improve neither the residual nor the objective before a step gives up.
constexpr int idle_rounds = 3;

// Where rounds crawl, an inexact step ends here and leaves the rest to the next.
constexpr int most_rounds = 100;

// On a nearly singular face an accurate solve is dear, and its step ends at the first kink. So
// until the face settles an iterative solve has an allowance, at first of this many products. That
// grows fast while descents gain more for their cost than sweeps do, and slowly otherwise.
constexpr double first_allowance = 20;
constexpr double fast_growth = 3;
constexpr double slow_growth = 1.1;

bool descend_and_measure(StepProblem& problem, double tolerance, double budget) {
  const double objective = problem.objective();
  const double spent = problem.all_spent();
  if (!descend_face(problem, tolerance, budget)) return false;
  problem.refresh();
  problem.last_descent = {objective - problem.objective(), problem.all_spent() - spent};
  return true;
}

/// Tells when the active set thrashes: when its rounds have cost as much as the interior point
/// method would, or a part of that and are on course to.
class ThrashWatch {
 public:
  ThrashWatch(StepProblem& problem, double goal) : problem_(problem), goal_(goal) {}

  bool thrashes(double residual, double spent) {
    if (std::ssize(rounds_) > 0) residual = std::min(residual, rounds_.back().residual);
    rounds_.push_back({residual, spent});
    const bool known = problem_.curvature.thrashed != nullptr && *problem_.curvature.thrashed;
    if (std::ssize(rounds_) < least_rounds - Count{known} || problem_.kinks.has_step_term())
      return false;
    const Round& middle = rounds_[(rounds_.size() - 1) / 2];
    const double to_come =
        (spent - middle.spent) * std::log(residual / goal_) / std::log(middle.residual / residual);
    const double worth =
        std::max(spent, std::min(to_come, spent / (known ? least_share_again : least_share)));
    const FaceSystem all{
        .face = problem_.all, .shift = problem_.shift, .rhs = {}, .budget = worth / 2};
    const double iteration =
        problem_.solver().factor_price(all) + problem_.hessian().product_cost() +
        2 * cost::solves_per_barrier_factor * cost::per_barrier_solve * problem_.size();
    return worth >= cost::barrier_iterations * iteration;
  }

 private:
  static constexpr Count least_rounds = 3;
  static constexpr double least_share = 0.2;  ///< Of the price, before a forecast is believed.
  static constexpr double least_share_again = 0.05;  ///< Once an earlier step has thrashed.

  struct Round {
    double residual;  ///< The least so far.
    double spent;
  };

  StepProblem& problem_;
  double goal_;
  std::vector<Round> rounds_;
};

}  // namespace

// The primal active-set method: coordinate steps choose a face, and Newton steps descend it.
bool solve_by_active_set(StepProblem& problem, double accuracy, Monitor& monitor) {
  const double start = problem.all_spent();
  const auto left = [&] { return problem.curvature.budget - (problem.all_spent() - start); };
  problem.refresh();
  double residual = problem.residual();
  const double goal = std::max(accuracy * residual, problem.rounding_error());

  double least_residual = residual;
  double least_objective = problem.objective();
  int rounds = 0;
  double allowance = accuracy > 0 ? first_allowance * problem.hessian().product_cost() : infinity;
  std::optional<ThrashWatch> watch;
  if (problem.tuning.barrier) watch.emplace(problem, goal);
  bool outrun = false;     // Whether sweeps did better than the last descent.
  bool misjudged = false;  // On correlated columns, sweeps see less than the true residual.
  for (int idle = 0; residual > goal && idle < idle_rounds && left() > 0;) {
    const Index changes = choose_face(problem, goal);
    problem.refresh();
    residual = problem.residual();
    if (residual <= goal) break;
    const double tolerance = std::max(0.7 * goal / residual, changes != 0 ? rough_tolerance : 1e-4);
    if (changes >= 0 || misjudged) {
      const double budget = changes != 0 || outrun ? std::min(allowance, left()) : left();
      if (!descend_and_measure(problem, tolerance, budget)) return false;
      outrun = problem.last_sweep.beats(problem.last_descent);
      allowance *= outrun ? slow_growth : fast_growth;
      residual = problem.residual();
    }
    misjudged = misjudged || changes < 0;
    ++rounds;
    if (watch && residual > goal && watch->thrashes(residual, problem.all_spent() - start)) {
      watch.reset();
      if (problem.curvature.thrashed != nullptr) *problem.curvature.thrashed = true;
      solve_by_barrier(problem, goal, accuracy, monitor);
      residual = problem.residual();
    }
    const double value = problem.objective();
    const bool better = residual < 0.9 * least_residual || value < least_objective * (1 + 1e-9);
    idle = better ? 0 : idle + 1;
    least_residual = std::min(least_residual, residual);
    least_objective = std::min(least_objective, value);
    if (monitor.expired() || (accuracy > 0 && rounds >= most_rounds)) break;
  }
  return true;
}

}  // namespace grnm
