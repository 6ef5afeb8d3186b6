#include "matrix/simd.hpp"
#include "newton/group_hessian.hpp"
#include "newton/step_problem.hpp"

namespace grnm {
namespace {

// The least damping keeps the norms' Hessians positive semidefinite despite rounding. A move that
// is cut short raises it to the second value or more, since a face with many groups may be
// singular.
constexpr double least_damping = 1e-10;
constexpr double raised_damping = 1e-2;

// Until the rounds converge fast, a Newton system is solved no further than this.
constexpr double first_forcing = 0.03;

// The share of the first-order fall that a move must achieve.
constexpr double enough_fall = 0.05;

// After this many halvings, the search goes straight to the first group that reaches zero.
constexpr int most_projected_trials = 4;
constexpr int most_halvings = 60;

// As in the active-set method.
constexpr int idle_group_rounds = 3;
constexpr int most_group_rounds = 50;

/// The semismooth Newton method on a step problem with groups. A round releases the groups at zero
/// that violate their penalties, and then takes a Newton step on all that are not zero, in which a
/// group stops at zero if its weights would turn against themselves.
class GroupStep {
 public:
  GroupStep(StepProblem& problem, const GroupLasso& penalty, Monitor& monitor)
      : problem_(problem),
        penalty_(penalty),
        monitor_(monitor),
        x_(problem.kinks.start()),
        u_(x_.begin(), x_.end()) {}

  bool solve(double accuracy);

 private:
  /// A change of the weights, with its product and what the objective falls by.
  struct Change {
    Vector move{};
    Vector product{};
    double gain = 0;
  };

  [[nodiscard]] double residual() const;
  [[nodiscard]] double budget() const { return problem_.curvature.budget - problem_.spent; }
  Vector product_with(ConstSpan v);
  [[nodiscard]] Change priced(Vector move, Vector product) const;
  void take(const Change& change);
  void release();
  bool newton_direction(double tolerance, Vector& p, double& fall);
  Change projected(Change straight, ConstSpan crossings, double t);
  void search(const Vector& p, double fall);

  StepProblem& problem_;
  const GroupLasso& penalty_;
  Monitor& monitor_;
  ConstSpan x_;
  Vector u_;  ///< x + d
  double damping_ = least_damping;
  double gained_ = 0;
};

double GroupStep::residual() const {
  Vector violations(u_.size());
  penalty_.kkt_violation(u_, problem_.q, violations);
  double sum = 0;
  for (std::size_t j = 0; j < u_.size(); ++j) {
    sum += violations[j] * (violations[j] / problem_.curvature.metric[j]);
  }
  return std::sqrt(sum);
}

Vector GroupStep::product_with(ConstSpan v) {
  Vector product(v.size());
  problem_.hessian().multiply(v, problem_.all, product);
  problem_.spent += problem_.hessian().product_cost();
  for (std::size_t j = 0; j < v.size(); ++j) product[j] += problem_.shift[j] * v[j];
  return product;
}

GroupStep::Change GroupStep::priced(Vector move, Vector product) const {
  const double gain =
      -simd::dot(problem_.q, move) - simd::dot(move, product) / 2 - penalty_.change(u_, move, 1);
  return {std::move(move), std::move(product), gain};
}

// d keeps the digits of a step that is small against x, and ends exactly on zero or a bound.
void GroupStep::take(const Change& change) {
  const ElasticNet& terms = penalty_.separable();
  for (Index j = 0; j < std::ssize(u_); ++j) {
    if (change.move[j] == 0) continue;
    const double end = terms.term(j).moved(u_[j], change.move[j]);
    const bool held = end == 0 || end == terms.low(j) || end == terms.high(j);
    problem_.d[j] = held ? end - x_[j] : problem_.d[j] + change.move[j];
    u_[j] = held ? end : x_[j] + problem_.d[j];
  }
  simd::add_scaled(1, change.product, problem_.q);
  gained_ += change.gain;
}

// A proximal step in the groups at zero. Along it the penalty is linear, so its length is exact.
void GroupStep::release() {
  Vector target(u_.size());
  simd::add_scaled(-1, problem_.q, target);
  Vector p(u_.size());
  for (const auto& group : penalty_.groups()) {
    if (penalty_.radius(group, u_) == 0)
      penalty_.shrink(group, target, problem_.curvature.metric, p);
  }
  const double fall = simd::dot(target, p) - penalty_.value(p);
  if (!(fall > 0)) return;
  Vector product = product_with(p);
  const double best = fall / simd::dot(p, product);
  if (!(best > 0 && best < infinity)) return;
  const double t = penalty_.separable().bounded() ? std::min(best, 1.0) : best;
  simd::weigh(t, nullptr, p.data(), std::ssize(p));
  simd::weigh(t, nullptr, product.data(), std::ssize(p));
  take({std::move(p), std::move(product), t * fall * (1 - t / best / 2)});
}

// Minimises the model in which the norms are quadratic, and groups at zero stay there. With l1 or
// bounds that is a step problem of its own. `fall` is the objective's fall to first order.
bool GroupStep::newton_direction(double tolerance, Vector& p, double& fall) {
  GroupHessian hessian(problem_.hessian(), penalty_, u_, damping_);
  const auto solver =
      make_group_solver(hessian, problem_.curvature, penalty_.separable().smooth(), monitor_);
  Vector g = problem_.q;
  for (std::size_t j = 0; j < g.size(); ++j) g[j] += hessian.ridge()[j] * u_[j];
  constexpr double holding = std::numeric_limits<double>::max();
  ElasticNet terms;
  terms.l1 = penalty_.separable().l1;
  terms.l1.resize(g.size());
  terms.lower = penalty_.separable().lower;
  terms.upper = penalty_.separable().upper;
  for (const auto& group : penalty_.groups()) {
    if (penalty_.radius(group, u_) > 0) continue;
    for (const Index j : group.places) terms.l1[j] = holding;
  }
  const Breakpoints kinks(terms, u_, 0);
  const Curvature curvature{hessian, *solver, {}, problem_.curvature.metric, budget()};
  p.assign(g.size(), 0.0);
  StepProblem model{curvature, g, problem_.shift, kinks, p, problem_.tuning};
  bool solved = false;
  if (penalty_.separable().smooth()) {
    solved = solver->solve({model.face(), problem_.shift, g, tolerance, budget()}, p);
    for (double& value : p) value = -value;
  } else {
    solved = solve_by_active_set(model, tolerance, monitor_);
  }
  problem_.spent += model.spent + solver->spent();
  fall = -simd::dot(g, p) - penalty_.l1_change(u_, p, 1);
  return solved;
}

// The same move, but the groups whose crossings it has reached end at zero.
GroupStep::Change GroupStep::projected(Change straight, ConstSpan crossings, double t) {
  Vector correction(u_.size());
  for (std::size_t k = 0; k < crossings.size(); ++k) {
    if (crossings[k] > t) continue;
    for (const Index j : penalty_.groups()[k].places) {
      correction[j] = -u_[j] - straight.move[j];
      straight.move[j] = -u_[j];
    }
  }
  simd::add_scaled(1, product_with(correction), straight.product);
  return priced(std::move(straight.move), std::move(straight.product));
}

// A group crosses at the t where u + t p is at right angles to u.
void GroupStep::search(const Vector& p, double fall) {
  Vector crossings;
  double first = infinity;
  for (const auto& group : penalty_.groups()) {
    const double r = penalty_.radius(group, u_);
    double inwards = 0;
    for (const Index j : group.places) {
      inwards -= r > 0 ? penalty_.scale(j) * u_[j] / r * penalty_.scale(j) * p[j] : 0;
    }
    const bool may_stop = !penalty_.separable().bounded() || penalty_.allows_zero(group);
    crossings.push_back(inwards > 0 && may_stop ? r / inwards : infinity);
    first = std::min(first, crossings.back());
  }
  const Vector product = product_with(p);
  double t = 1;
  for (int trial = 1; trial <= most_halvings; ++trial) {
    Change change{p, product};
    simd::weigh(t, nullptr, change.move.data(), std::ssize(p));
    simd::weigh(t, nullptr, change.product.data(), std::ssize(p));
    change = priced(std::move(change.move), std::move(change.product));
    const double enough = enough_fall * t * fall;
    if (t >= first) {
      Change stopped = projected(change, crossings, t);
      if (stopped.gain >= std::max(enough, change.gain / 2)) change = std::move(stopped);
    }
    if (change.gain >= enough) {
      take(change);
      break;
    }
    t = t > first && (t / 2 < first || trial >= most_projected_trials) ? first : t / 2;
  }
  damping_ = t == 1 ? std::max(damping_ / 30, least_damping)
                    : std::clamp(10 * damping_, raised_damping, 1.0);
}

bool GroupStep::solve(double accuracy) {
  std::ranges::fill(problem_.d, 0.0);
  problem_.refresh();
  double now = residual();
  const double goal = std::max(accuracy * now, 2 * problem_.rounding_error());
  double least = now;
  double forcing = first_forcing;
  Vector p;
  for (int round = 0, idle = 0; round < most_group_rounds && idle < idle_group_rounds; ++round) {
    if (!(now > goal) || budget() <= 0) break;
    const double before = gained_;
    release();
    const double start = residual();
    if (start <= goal) break;
    double fall = 0;
    if (!newton_direction(std::max(0.5 * goal / start, forcing), p, fall)) return false;
    if (fall > 0) search(p, fall);
    now = residual();
    forcing = std::min(square(now / start), first_forcing);
    idle = now < 0.9 * least || gained_ > before * (1 + 1e-9) ? 0 : idle + 1;
    least = std::min(least, now);
    if (monitor_.expired()) break;
  }
  return true;
}

}  // namespace

bool solve_with_groups(StepProblem& problem, const GroupLasso& penalty, double accuracy,
                       Monitor& monitor) {
  return GroupStep(problem, penalty, monitor).solve(accuracy);
}

}  // namespace grnm
