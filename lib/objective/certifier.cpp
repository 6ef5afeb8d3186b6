#include "objective/certifier.hpp"

#include "objective/penalty_gap.hpp"

namespace grnm {
namespace {

// No gap is reported below the rounding error of the objective itself.
constexpr double least_gap = 4 * epsilon;

// The places of the variables that need X_j'theta = 0: no penalty, and no bound holds them.
std::vector<Index> free_places(const Problem& problem, const FiniteSum& function,
                               const Point& point) {
  std::vector<Index> places;
  for (Index j = 0; j < function.design().size(); ++j) {
    const Term term = problem.term(function.variables()[j]);
    const double g = point.gradient[j];
    const bool held = (point.x[j] <= term.lower && g >= 0) || (point.x[j] >= term.upper && g <= 0);
    if (!term.penalised() && !held) places.push_back(j);
  }
  return places;
}

// The size of the terms that make up a score.
double score_size(const Problem& problem, const FiniteSum& function, const Point& point) {
  double sum = 0;
  for (Index j = 0; j < function.design().size(); ++j) {
    sum += square(point.x[j] * problem.norm(function.variables()[j]));
  }
  return std::sqrt(sum);
}

// The rounding error of X_j'theta for a column of norm 1, including what the scores pass on.
double gradient_noise(const Problem& problem, const FiniteSum& function, const Point& point) {
  const Rows& rows = problem.rows();
  const ConstSpan curvature = function.state().curvature;
  const double mean_curvature =
      rows.outputs() > 1 ? std::min(function.loss(), 0.5)
                         : problem.reducer().sum(simd::sum(curvature.data(), rows.count()));
  return 4 * epsilon *
         (4 * rows.norm(function.state().slope) +
          mean_curvature * score_size(problem, function, point));
}

// The rows' share of the gap, loss(z) + conjugate(theta) - theta z, at `scale` times theta.
double rows_gap(const Problem& problem, const FiniteSum& function, ConstSpan theta, double scale) {
  const RowState& state = function.state();
  if (!problem.traits().quadratic) {
    return std::max(function.loss() + problem.rows().conjugate_term(state.z, theta, scale), 0.0);
  }
  // The same as a square, since those terms cancel where the fit is close.
  Buffer<double> difference(state.slope);
  simd::add_scaled(-scale, theta, difference);
  return square(problem.rows().norm(difference)) / 2;
}

// The loss that rounding the scores can cause by itself. Weights that cancel each other in more
// than half their digits, as those of a poor start may, earn no more.
double rounding_loss(const Problem& problem, const FiniteSum& function, const Point& point) {
  const Rows& rows = problem.rows();
  if (rows.outputs() > 1) return 0;
  const RowState& state = function.state();
  std::array<double, 2> sums = {
      simd::sum(state.curvature.data(), rows.count()),
      simd::moments(state.z.data(), rows.weights().data(), state.z.data(), rows.count())[1]};
  problem.reducer().sum(sums);
  const auto [curvature, squares] = sums;
  const double unit = problem.traits().translates ? std::sqrt(squares) : 1 + std::sqrt(squares);
  const double size = std::min(score_size(problem, function, point), 1e8 * unit);
  return curvature * square(16 * epsilon * (size + unit));
}

// The relative decrement at which a fit without a gap stops although steps still help. The
// objective hardly feels a weight that is small against the noise in y, as NIST's Wampler5 shows,
// so least squares goes on until each weight has its digits or rounding is near.
double polished(const Problem& problem, double tol, double unsettled) {
  const bool settled = !problem.traits().quadratic || unsettled <= 10 * tol;
  return tol * tol * (settled ? 1 : std::max(1e-4 * tol, 1e-12));
}

struct DualPoint {
  ConstSpan theta;
  bool moved;    // It differs from the slopes.
  Indices free;  // The places where X_j'theta = 0.
};

// The objective less the dual value at the best multiple of theta.
double gap_from(const Problem& problem, const FiniteSum& function, const Point& point,
                const DualPoint& dual, const Screen* screen) {
  const auto [theta, moved, free] = dual;
  Vector g(point.gradient);
  if (moved) function.design().multiply_transposed(theta, g);
  const double noise = gradient_noise(problem, function, point);
  double forgiven = 0;
  std::vector<Coordinate> coordinates;
  coordinates.reserve(g.size());
  for (Index j = 0, next_free = 0; j < function.design().size(); ++j) {
    const Index variable = function.variables()[j];
    const double ridge_part = moved ? 0 : function.ridge()[j] * point.x[j];
    Coordinate c{problem.term(variable), point.x[j], ridge_part - g[j]};
    const bool is_free = next_free < std::ssize(free) && free[next_free] == j;
    next_free += static_cast<Index>(is_free);
    if (is_free) {
      forgiven += std::abs(std::exchange(c.pull, 0.0) * c.w);
    } else {
      forgiven += c.forgive(noise * problem.norm(variable));
    }
    coordinates.push_back(c);
  }
  const auto suspects = screen != nullptr ? screen->suspects() : std::span<const Screen::Suspect>();
  const Count members = std::ssize(coordinates);
  const PenaltyGaps penalty(members + std::ssize(suspects), [&](Count k) {
    if (k < members) return coordinates[k];
    const auto [variable, gradient] = suspects[k - members];
    Coordinate c{problem.term(variable), 0, -gradient};
    c.forgive(noise * problem.norm(variable));
    return c;
  });

  double best = point.objective;
  for (int k = 0; k < 2; ++k) {
    double gap = penalty.gaps[k] + forgiven;
    if (!(gap < best)) continue;
    if (moved || penalty.scales[k] < 1) {  // Else theta is the slope, and this is zero.
      gap += rows_gap(problem, function, theta, penalty.scales[k]);
    }
    if (gap < best) best = gap;
  }
  return best;
}

}  // namespace

double Certifier::estimate(const FiniteSum& function, const Point& point) const {
  if (!(point.objective > 0)) return 0;
  const double noise = 16 * epsilon * (std::sqrt(function.loss()));
  const Indices variables = function.variables();
  const Count count = std::ssize(variables);
  const PenaltyGaps penalty(count, [&](Count j) {
    Coordinate c{problem_.term(variables[j]), point.x[j],
                 function.ridge()[j] * point.x[j] - point.gradient[j]};
    c.forgive(noise * problem_.norm(variables[j]));
    return c.term.penalised() ? c : Coordinate{};
  });
  const double free_part = parallel_sum(count, real(count), [&](Count j) {
    if (function.ridge()[j] > 0 || function.penalty().weight(j) > 0) return 0.0;
    const double norm = problem_.norm(variables[j]);
    const double g = function.penalty().smallest_subgradient(j, point.x[j], point.gradient[j]);
    return norm > 0 ? square(g / norm) / 2 : 0;
  });
  const auto total = [&](int k) {
    return penalty.gaps[k] + square(1 - penalty.scales[k]) * function.loss() / 4;
  };
  return (std::min(total(0), total(1)) + free_part) / point.objective;
}

bool Certifier::fits_exactly(const FiniteSum& function, const Point& point) const {
  return function.loss() <= rounding_loss(problem_, function, point);
}

std::optional<Status> Certifier::check(FiniteSum& function, const Point& point, Screen* screen,
                                       bool last) {
  const RowState& state = function.state();
  gap_at_ = last_gap_ = point.objective;
  if (point.objective == 0) {  // The logistic losses get there by underflow alone.
    const LossTraits& loss = problem_.traits();
    const bool underflow = loss.recedes && loss.targets != Targets::counts && !problem_.bounded();
    return underflow ? Status::no_minimum : Status::converged;
  }
  if (!problem_.has_gap() && fits_exactly(function, point)) return Status::converged;

  const auto free = free_places(problem_, function, point);
  Buffer<double> corrected;
  if (!free.empty()) corrected.assign(state.slope.begin(), state.slope.end());
  const auto correction = correction_.correct(function, point, free, corrected);
  const ConstSpan theta = correction.moved ? corrected : state.slope;
  if (correction.unbounded) return Status::no_minimum;
  // Where a loss recedes, a step that would still move a score by 1 may be one of an endless run.
  const bool trusted =
      correction.feasible && !(problem_.traits().recedes && correction.reach > 0.5);
  if (!problem_.has_gap()) {
    const double enough =
        last ? std::max(tol_ * point.objective, rounding_loss(problem_, function, point))
             : polished(problem_, tol_, correction.unsettled) * point.objective;
    if (trusted && correction.decrement <= enough) return Status::converged;
    return std::nullopt;
  }
  if (screen != nullptr) screen->move_to(trusted ? theta : ConstSpan(state.slope));
  if (!trusted) return std::nullopt;

  last_gap_ = gap_from(problem_, function, point, {theta, correction.moved, free}, screen);
  // A bound kept for later must allow for the rounding of this objective, which may be far larger.
  lower_bound_ = std::max(lower_bound_, point.objective * (1 - 1e-12) - last_gap_);
  return gap(point) <= tol_ ? std::optional(Status::converged) : std::nullopt;
}

std::optional<double> Certifier::gap(const Point& point) const {
  if (!problem_.has_gap()) return std::nullopt;
  if (point.objective == 0) return 0.0;
  if (!(point.objective < infinity)) return 1.0;
  double gap = point.objective - lower_bound_;
  if (point.objective == gap_at_) gap = std::min(gap, last_gap_);
  return std::max(gap / point.objective, least_gap);
}

}  // namespace grnm
