#include "newton/step_problem.hpp"

namespace grnm {
namespace {

// Sweeps that still change the face go on until they have cost this share of a face solve.
constexpr double sweep_share = 0.3;

// Sweeps that gain more for their cost than the last descent did go on, for the cost of this many.
constexpr double most_descents = 4;

// A step in all coordinates that needs more damping than this moves correlated columns. It then
// frees only the worst violators: as many as are free already, and this many more.
constexpr double correlated_damping = 8;
constexpr Count spare_releases = 20;

struct Sweep {
  double residual = 0;  ///< Of each variable as the sweep came to it.
  Index changes = 0;
  double gain = 0;  ///< The objective fell by this at least.
  double cost = 0;
};

// One pass of exact coordinate descent. `start` is d as of q, and `image` is that of d - start.
Sweep sweep(StepProblem& problem, ConstSpan start, Span image) {
  Hessian& hessian = problem.hessian();
  const ConstSpan diagonal = hessian.diagonal();
  Sweep result;
  Index moves = 0;
  for (Index j = 0; j < problem.size(); ++j) {
    const double d = problem.d[j];
    const double q = problem.q[j] + hessian.entry(j, image) + problem.shift[j] * (d - start[j]);
    const double curvature = std::max(diagonal[j], 0.0) + problem.shift[j];
    const double best = problem.kinks.minimiser(j, d, q, curvature);
    if (best == d) continue;
    if (hessian.fetch_column(j)) {
      --j;  // Again, with the exact curvature.
      continue;
    }
    const double violation = curvature * (best - d);
    result.residual += violation * (violation / problem.curvature.metric[j]);
    result.gain += violation * (best - d) / 2;
    result.changes += static_cast<Index>(problem.kinks.free(j, d) != problem.kinks.free(j, best));
    hessian.add_column(j, best - d, image);
    problem.d[j] = best;
    ++moves;
  }
  result.residual = std::sqrt(result.residual);
  result.cost =
      hessian.product_cost() * (0.5 + real(moves) / problem.size()) + 15.0 * problem.size();
  return result;
}

Index gauss_seidel(StepProblem& problem, double goal) {
  const Vector start = problem.d;
  Vector image(problem.hessian().image_size());
  double face_cost = 0;
  double spent = 0;
  double previous = infinity;
  while (true) {
    const Sweep last = sweep(problem, start, image);
    problem.spent += last.cost;
    spent += last.cost;
    problem.last_sweep = {last.gain, last.cost};
    const double rate = last.residual / previous;
    if (last.residual * (previous < infinity ? rate : 1) <= goal) return -1;
    if (face_cost == 0) {
      face_cost = problem.solver().cost({problem.face(), problem.shift, {}});
      if (is_sparse_factor(problem.solver().kind()))
        face_cost += cost::sweeps_per_descent * last.cost;
    }
    const double needed = rate < 1 ? std::log(goal / last.residual) / std::log(rate) : infinity;
    const bool finishing = rate > 0 && (needed - 1) * last.cost < face_cost - spent / 2;
    const bool choosing = last.changes > 0 && spent + last.cost < sweep_share * face_cost;
    const bool gaining = problem.last_sweep.beats(problem.last_descent) &&
                         spent < most_descents * std::max(face_cost, problem.last_descent.cost);
    if (!finishing && !choosing && !gaining) return last.changes;
    previous = last.residual;
  }
}

// The violation, in the metric, that a held variable needs to be among those that are freed.
double release_threshold(const StepProblem& problem, Span violations) {
  Vector held;
  for (Index j = 0; j < problem.size(); ++j) {
    violations[j] = infinity;
    if (problem.kinks.free(j, problem.d[j])) continue;
    violations[j] = std::abs(problem.kinks.kkt_violation(j, problem.d[j], problem.q[j])) /
                    std::sqrt(problem.curvature.metric[j]);
    held.push_back(violations[j]);
  }
  const Count most = problem.size() - std::ssize(held) + spare_releases;
  if (most >= std::ssize(held)) return 0;
  std::ranges::nth_element(held, held.begin() + most, std::greater());
  return held[most];
}

// A step in all coordinates at once, damped until it descends: for a Hessian without columns.
Index jacobi(StepProblem& problem) {
  const Breakpoints& kinks = problem.kinks;
  const Index k = problem.size();
  Vector target(k);
  Vector move(k);
  Vector product(k);
  Vector violations;
  double threshold = 0;
  for (double damping = 1; damping < 1e30;) {
    if (damping > correlated_damping && violations.empty()) {
      violations.resize(k);
      threshold = release_threshold(problem, violations);
    }
    double bound = 0;
    Index changes = 0;
    for (Index j = 0; j < k; ++j) {
      const double curvature = damping * (problem.curvature.metric[j] + problem.shift[j]);
      target[j] = kinks.minimiser(j, problem.d[j], problem.q[j], curvature);
      if (threshold > 0 && violations[j] < threshold) target[j] = problem.d[j];
      move[j] = target[j] - problem.d[j];
      bound += curvature * move[j] * move[j];
      changes += static_cast<Index>(kinks.free(j, problem.d[j]) != kinks.free(j, target[j]));
    }
    problem.hessian().multiply(move, problem.all, product);
    problem.spent += problem.hessian().product_cost();
    double actual = 0;
    for (Index j = 0; j < k; ++j) actual += move[j] * (product[j] + problem.shift[j] * move[j]);
    if (!(actual > 1.5 * bound)) {
      problem.d = target;
      return changes;
    }
    damping *= actual / bound;
  }
  return 0;
}

}  // namespace

Index choose_face(StepProblem& problem, double goal) {
  return problem.hessian().has_columns() ? gauss_seidel(problem, goal) : jacobi(problem);
}

}  // namespace grnm
