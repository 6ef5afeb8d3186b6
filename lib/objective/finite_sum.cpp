#include "objective/finite_sum.hpp"

namespace grnm {
namespace {

// How far a step problem is solved at least. On sparse products that is nearly all of the work.
constexpr double usual_accuracy = 0.1;
constexpr double rough_accuracy = 0.3;

// A loss this large leaves no room for its square roots and sums to be squared again.
constexpr double overflowing = 1e300;

// Scores whose rounding error has grown by this are computed afresh.
constexpr double most_drift = 16;

}  // namespace

FiniteSum::FiniteSum(const Problem& problem, std::vector<Index> variables, const Weights& start,
                     Monitor& monitor, Point& point)
    : problem_(problem),
      monitor_(monitor),
      subspace_(std::make_unique<Subspace>(problem, std::move(variables), nullptr, monitor)),
      state_(problem.rows().scores()),
      row_model_(problem) {
  place(start, point);
  move_to(point.x);
  // A start that overflows the loss is drawn towards zero, as far as the bounds allow.
  for (int halvings = 0; !(loss_ < overflowing) && halvings < 1100; ++halvings) {
    for (Index j = 0; j < design().size(); ++j) {
      point.x[j] = std::clamp(point.x[j] / 2, penalty_.low(j), penalty_.high(j));
    }
    move_to(point.x);
  }
  complete(point);
}

// `weights.variables` must increase.
void FiniteSum::place(const Weights& weights, Point& point) {
  point.x.assign(design().size(), 0.0);
  for (Index j = 0; j < design().size(); ++j) {
    const auto found = std::ranges::lower_bound(weights.variables, variables()[j]);
    if (found == weights.variables.end() || *found != variables()[j]) continue;
    point.x[j] = weights.values[found - weights.variables.begin()];
  }
  x_ = point.x;
  set_terms();
}

void FiniteSum::set_terms() {
  const Index k = design().size();
  const bool bounded = problem_.bounded() || problem_.l1() == infinity;
  ridge_.resize(k);
  penalty_.l1.resize(problem_.l1() > 0 ? k : 0);
  penalty_.lower.resize(bounded ? k : 0);
  penalty_.upper.resize(bounded ? k : 0);
  for (Index j = 0; j < k; ++j) {
    const Term term = problem_.term(variables()[j]);
    ridge_[j] = term.l2;
    if (!penalty_.l1.empty()) penalty_.l1[j] = term.l1;
    if (!bounded) continue;
    penalty_.lower[j] = term.lower;
    penalty_.upper[j] = term.upper;
  }
}

void FiniteSum::set_values(Point& point) const {
  point.value = loss_ + ridge_value();
  point.objective = point.value + penalty_.value(point.x);
}

void FiniteSum::complete(Point& point) {
  set_values(point);
  point.gradient.resize(point.x.size());
  gradient(point.gradient);
}

void FiniteSum::change_variables(std::vector<Index> variables, Point& point) {
  std::vector<std::pair<Index, double>> support;
  for (Index j = 0; j < design().size(); ++j) {
    if (point.x[j] != 0) support.emplace_back(design().variables()[j], point.x[j]);
  }
  std::ranges::sort(support);
  Weights weights;
  for (const auto& [variable, value] : support) {
    weights.variables.push_back(variable);
    weights.values.push_back(value);
  }
  subspace_ = std::make_unique<Subspace>(problem_, std::move(variables), subspace_.get(), monitor_);
  row_model_.forget_columns();
  place(weights, point);
  complete(point);
}

void FiniteSum::change_penalty(Point& point) {
  const Vector old_ridge = ridge_;
  set_terms();
  for (Index j = 0; j < design().size(); ++j) {
    point.gradient[j] += (ridge_[j] - old_ridge[j]) * point.x[j];
  }
  set_values(point);
}

double FiniteSum::ridge_value() const {
  if (problem_.l2() == 0) return 0;
  return simd::moments(x_.data(), ridge_.data(), x_.data(), std::ssize(x_))[1] / 2;
}

double FiniteSum::move_to(ConstSpan x) {
  x_.assign(x.begin(), x.end());
  drift_ = 1;
  design().multiply(x, state_.z);
  problem_.rows().add_offsets(state_.z);
  loss_ = problem_.rows().evaluate(state_);
  return loss_ + ridge_value();
}

// The scores of the end are computed afresh, not as an update, so that rounding never piles up.
void FiniteSum::aim(ConstSpan x, ConstSpan end) {
  line_start_ = x;
  line_end_ = end;
  z_end_.resize(state_.z.size());
  z_start_.resize(state_.z.size());
  if (drift_ > most_drift) move_to(x);  // Steps beyond the end magnify the error of the start.
  start_drift_ = drift_;
  z_start_.swap(state_.z);
  design().multiply(end, z_end_);
  problem_.rows().add_offsets(z_end_);
}

LinePoint FiniteSum::move_along(double t) {
  LinePoint point = problem_.rows().evaluate_between(z_start_, z_end_, t, state_);
  loss_ = point.value;
  drift_ = std::abs(1 - t) * start_drift_ + t;
  if (t == 1) row_model_.observe(z_start_, state_);
  if (t < 1) row_model_.distrust_sample();
  for (std::size_t j = 0; j < x_.size(); ++j) {
    x_[j] = (1 - t) * line_start_[j] + t * line_end_[j];
    point.slope += ridge_[j] * x_[j] * (line_end_[j] - line_start_[j]);
  }
  point.value += ridge_value();
  if (std::isnan(point.value)) point.value = infinity;  // Overflow on the way: the data is finite.
  return point;
}

void FiniteSum::gradient(Span out) {
  design().multiply_transposed(state_.slope, out);
  for (std::size_t j = 0; j < x_.size(); ++j) out[j] += ridge_[j] * x_[j];
}

Curvature FiniteSum::curvature(bool exact) {
  Assembly& assembly = subspace_->assemble(
      exact ? ConstSpan(state_.curvature)
            : row_model_.curvature(design(), state_, loss_, subspace_->form() == Form::gram),
      exact);
  // No variable's metric is below what its column would have at the typical curvature, or one whose
  // rows are all flat could move without limit. slope^2 / (2 loss) is the curvature of a parabola
  // with this value, slope and least value 0.
  double typical = 1;
  if (!quadratic() && loss_ > 0) {
    typical = std::min(square(problem_.rows().norm(state_.slope) / std::sqrt(2 * loss_)), 1.0);
  }
  const ConstSpan diagonal = assembly.hessian().diagonal();
  metric_.resize(x_.size());
  for (Index j = 0; j < design().size(); ++j) {
    const double floor = typical * square(problem_.norm(variables()[j]));
    metric_[j] = std::max(diagonal[j], floor) + ridge_[j];
    if (!(metric_[j] > 0)) metric_[j] = 1;
  }
  const bool rough = subspace_->form() == Form::products && !design().block().dense();
  return {assembly.hessian(),
          assembly.solver(),
          ridge_,
          metric_,
          exact ? infinity : subspace_->budget(),
          rough ? rough_accuracy : usual_accuracy};
}

}  // namespace grnm
