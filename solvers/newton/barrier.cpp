// An interior point method for a step problem. Its terms are separable, so each iteration is one
// factor of the Hessian plus a diagonal, and their number hardly depends on the support or the
// conditioning. solvers/interior has the method for terms that couple the variables.

#include "newton/step_problem.hpp"

namespace grnm {
namespace {

constexpr int most_iterations = 50;

// The first products of the slacks, over the mean weight times the mean gradient. A start that is
// ten times too high costs one iteration, and one that is ten times too low costs several.
constexpr double first_products = 10;

// Gondzio's correctors, which aim at products within this factor of the wanted one.
constexpr int most_correctors = 2;
constexpr double centrality = 10;

constexpr double share_to_boundary = 0.995;

/// Mehrotra's predictor-corrector method. A variable is the sum of its moves along the segments
/// between its kinks and bounds, on each of which the penalty is linear.
class Barrier {
 public:
  explicit Barrier(StepProblem& problem);

  /// Needs a current q, and leaves it so. Returns the length of the step: 0 if there is none.
  double iterate();

  /// The sum of the products, which bounds the excess of the objective once steps are long.
  [[nodiscard]] double complementarity() const { return products_after(0); }

 private:
  struct Segment {
    Index variable;
    Index far_end;      ///< Its second slack, or -1 if it has no end. The first has its own number.
    double direction;   ///< Of the variable along it: 1 or -1.
    double slope;       ///< Of the penalty in that direction.
    double weight = 0;  ///< The inverse of the barrier's curvature.
    double pull = 0;    ///< Minus the gradient, with the barrier's for the targets.
  };
  struct Direction {
    Vector d, slacks, duals;
    double length = 0;  ///< The longest that keeps them positive.
  };

  [[nodiscard]] double first_product() const;
  void add_segment(Index j, double from, double direction, double along, double product);
  void set_diagonal();
  bool solve(Direction& step);
  void correct(double product);
  [[nodiscard]] double products_after(double length) const;

  StepProblem& problem_;
  std::vector<Index> face_;  ///< All that their bounds do not fix.
  std::vector<Segment> segments_;
  Vector slacks_, duals_, targets_;
  Vector far_slacks_;  ///< Only during the start.
  Vector curvature_;   ///< The barrier's, in each variable.
  Vector shift_, rhs_;
  Direction step_, trial_;
};

// In the metric's units. A weight counts from its nearest kink, unless that is a distant bound.
double Barrier::first_product() const {
  const Breakpoints& kinks = problem_.kinks;
  double weights = 0;
  double gradients = 0;
  for (const Index j : face_) {
    const double d = problem_.d[j];
    const double unit = std::sqrt(problem_.curvature.metric[j]);
    const double size = std::abs(kinks.start()[j] + d) + std::abs(d);
    if (kinks.free(j, d))
      weights += unit * std::min({kinks.next(j, d, 1) - d, d - kinks.next(j, d, -1), size});
    const double violation = kinks.kkt_violation(j, d, problem_.q[j]) / unit;
    gradients += std::abs(problem_.q[j]) / unit + std::abs(violation);
  }
  const double size = real(face_.size());
  const double push = first_products * gradients / size;
  return std::max(weights, gradients) / size * push;
}

// Starts `along` it, but no nearer to an end than a variable with this product would stay.
void Barrier::add_segment(Index j, double from, double direction, double along, double product) {
  const double length = direction * (problem_.kinks.next(j, from, direction) - from);
  const double margin = std::min(std::sqrt(product / problem_.curvature.metric[j]), length / 2);
  const double slack = std::clamp(along, margin, std::max(length - margin, margin));
  const Index far_end = length < infinity ? static_cast<Index>(far_slacks_.size()) : -1;
  segments_.push_back(
      {j, far_end, direction, direction * problem_.kinks.slope(j, from, direction)});
  slacks_.push_back(slack);
  if (far_end >= 0) far_slacks_.push_back(std::max(length - slack, margin));
  problem_.d[j] += direction * (slack - along);
}

Barrier::Barrier(StepProblem& problem) : problem_(problem) {
  const Breakpoints& kinks = problem.kinks;
  for (Index j = 0; j < problem.size(); ++j) {
    if (kinks.within_bounds(j, -infinity) < kinks.within_bounds(j, infinity)) face_.push_back(j);
  }
  const double product = first_product();
  for (const Index j : face_) {
    const double d = problem.d[j];
    const double low = kinks.within_bounds(j, -infinity);
    const double high = kinks.within_bounds(j, infinity);
    const double zero = -kinks.start()[j];
    if (low < zero && zero < high && !kinks.free(j, zero)) {
      // The two parts of the weight, as they are on the central path.
      const double spread = product / kinks.slope(j, zero, 1);
      const double both = (spread + std::hypot(spread, d - zero)) / 2;
      add_segment(j, zero, 1, both + (d - zero) / 2, product);
      add_segment(j, zero, -1, both - (d - zero) / 2, product);
    } else if (d - low < high - d) {
      add_segment(j, low, 1, d - low, product);
    } else if (high < infinity) {
      add_segment(j, high, -1, high - d, product);
    }
  }
  for (Segment& segment : segments_) {
    if (segment.far_end >= 0) segment.far_end += static_cast<Index>(segments_.size());
  }
  slacks_.insert(slacks_.end(), far_slacks_.begin(), far_slacks_.end());
  for (const double slack : slacks_) duals_.push_back(product / slack);
  for (Direction* step : {&step_, &trial_}) {
    step->d.resize(problem.size());
    step->slacks.resize(slacks_.size());
    step->duals.resize(slacks_.size());
  }
  problem.refresh();
}

double Barrier::products_after(double length) const {
  double sum = 0;
  for (std::size_t k = 0; k < slacks_.size(); ++k) {
    sum += (slacks_[k] + length * step_.slacks[k]) * (duals_[k] + length * step_.duals[k]);
  }
  return sum;
}

// The segments of a variable give way in series, so their weights add up.
void Barrier::set_diagonal() {
  curvature_.assign(problem_.size(), 0.0);
  for (std::size_t k = 0; k < segments_.size(); ++k) {
    Segment& segment = segments_[k];
    const Index far = segment.far_end;
    segment.weight = far < 0 ? slacks_[k] / duals_[k]
                             : 1 / (duals_[k] / slacks_[k] + duals_[far] / slacks_[far]);
    curvature_[segment.variable] += segment.weight;
  }
  shift_.assign(problem_.shift.begin(), problem_.shift.end());
  for (const Index j : face_) {
    if (curvature_[j] > 0) shift_[j] += curvature_[j] = 1 / curvature_[j];
  }
}

// The Newton step towards products that equal the targets.
bool Barrier::solve(Direction& step) {
  rhs_.resize(problem_.size());
  for (const Index j : face_) rhs_[j] = curvature_[j] > 0 ? 0 : -problem_.q[j];
  for (std::size_t k = 0; k < segments_.size(); ++k) {
    auto& [j, far, direction, slope, weight, pull] = segments_[k];
    pull = targets_[k] / slacks_[k] - direction * problem_.q[j] - slope;
    if (far >= 0) pull -= targets_[far] / slacks_[far];
    rhs_[j] += direction * weight * curvature_[j] * pull;
  }
  if (!problem_.solver().solve({.face = face_, .shift = shift_, .rhs = rhs_, .by_factor = true},
                               step.d)) {
    return false;
  }
  double steepest = 0;  // The largest fall of a slack or a dual, as a share of itself.
  const auto set = [&](std::size_t k, double change) {
    const double inverse = 1 / (slacks_[k] * duals_[k]);
    step.slacks[k] = change;
    step.duals[k] = ((targets_[k] - duals_[k] * change) * inverse - 1) * duals_[k];
    steepest =
        std::max(steepest, -std::min(change * duals_[k], step.duals[k] * slacks_[k]) * inverse);
  };
  for (std::size_t k = 0; k < segments_.size(); ++k) {
    const auto& [j, far, direction, slope, weight, pull] = segments_[k];
    const double change = weight * (pull - direction * (rhs_[j] - curvature_[j] * step.d[j]));
    set(k, change);
    if (far >= 0) set(far, -change);
  }
  step.length = 1 / std::max(steepest, share_to_boundary);
  problem_.spent += cost::per_barrier_solve * real(slacks_.size());
  return std::isfinite(simd::dot(step.d, step.d));
}

// Each pulls the products that would stray from this one, after a longer step, back towards it.
void Barrier::correct(double product) {
  for (int round = 0; round < most_correctors && step_.length < 0.9; ++round) {
    const double length = std::min(1.5 * step_.length + 0.2, 1.0);
    for (std::size_t k = 0; k < slacks_.size(); ++k) {
      const double reached =
          (slacks_[k] + length * step_.slacks[k]) * (duals_[k] + length * step_.duals[k]);
      const double wanted = std::clamp(reached, product / centrality, product * centrality);
      targets_[k] += std::max(wanted - reached, -product * centrality);
    }
    if (!solve(trial_) || trial_.length < 1.02 * step_.length) return;
    std::swap(step_, trial_);
  }
}

double Barrier::iterate() {
  set_diagonal();
  targets_.assign(slacks_.size(), 0.0);
  if (slacks_.empty() || !solve(step_)) return 0;
  const double sum = complementarity();
  const double fall = products_after(std::min(step_.length, 1.0)) / sum;
  const double product = std::min(fall * fall * fall, 1.0) * sum / real(slacks_.size());
  // The second-order term of a step that cannot be taken far would mislead.
  const double trust = std::min(10 * step_.length, 1.0);
  for (std::size_t k = 0; k < slacks_.size(); ++k) {
    targets_[k] = product - trust * step_.slacks[k] * step_.duals[k];
  }
  if (!solve(step_)) return 0;
  correct(product);
  const double length = std::min(share_to_boundary * step_.length, 1.0);
  simd::add_scaled(length, step_.d, problem_.d);
  simd::add_scaled(length, step_.slacks, slacks_);
  simd::add_scaled(length, step_.duals, duals_);
  problem_.refresh();
  return length;
}

// Puts on its kink each variable that a step in it alone would take there.
void snap_to_kinks(StepProblem& problem) {
  const ConstSpan diagonal = problem.hessian().diagonal();
  for (Index j = 0; j < problem.size(); ++j) {
    const double d = problem.kinks.within_bounds(j, problem.d[j]);
    const double curvature = std::max(diagonal[j], 0.0) + problem.shift[j];
    const double best = problem.kinks.minimiser(j, d, problem.q[j], curvature);
    problem.d[j] = problem.kinks.free(j, best) ? d : best;
  }
  problem.refresh();
}

}  // namespace

void solve_by_barrier(StepProblem& problem, double goal, double accuracy, Monitor& monitor) {
  Vector best = problem.d;
  double least = problem.objective();
  Barrier barrier(problem);
  for (int iteration = 0; iteration < most_iterations && !monitor.expired(); ++iteration) {
    const double length = barrier.iterate();
    const double left = barrier.complementarity();
    const bool last = !(length > 1e-4) || left <= epsilon * std::abs(least);
    if (!last && left > (accuracy + 1e-6) * std::abs(least)) continue;
    const Vector d = problem.d;
    const Vector q = problem.q;
    snap_to_kinks(problem);
    if (problem.objective() <= least) {
      least = problem.objective();
      best = problem.d;
      if (problem.residual() <= goal) return;
    }
    if (last) break;
    problem.d = d;
    problem.q = q;
  }
  problem.d = best;
  problem.refresh();
}

}  // namespace grnm
