// The part of CentralPath that scales a model and finds the first iterate.

#include "interior/central_path.hpp"
#include "matrix/products.hpp"

namespace grnm {
namespace {

// A kink further off than this many units, as a bound of 1e300 is, is brought in to that distance.
constexpr double furthest_kink = 1e40;

// The range between its bounds narrows a variable's unit, unless it is below this share of that.
constexpr double narrowest_unit = 1e-20;

// A row whose terms are all below this share of its unit counts as that large.
constexpr double least_row_terms = 1e-4;

// A row's barrier is at least what turns this relative error of its excess into a change of its
// multiplier by its own size. Without that, the rounding errors of redundant equalities would be
// answered by huge multipliers.
constexpr double excess_error = 1e-15;

// Inequalities between two variables pass forces along chains, where the multipliers add up. A
// start this much further from their boundary takes a monotone fit of 10^5 points from 41 steps
// to 25.
constexpr double chain_boost = 100;

}  // namespace

// A centre that violates a constraint by many units has to move that far, so the units grow.
void CentralPath::set_units() {
  const auto kinks = pieces_.kinks();
  const Count own = pieces_.own_rows();
  units_.resize(pieces_.variables());
  row_units_.resize(kinks.size());
  for (int round = 0; round < 2; ++round) {
    Vector squares(units_.size());
    for (Index j = 0; j < pieces_.variables(); ++j) {
      const double unit = std::sqrt(model_.share / model_.metric[j]);
      const double range = pieces_.range(j);
      units_[j] = range > narrowest_unit * unit ? std::min(range, unit) : unit;
      squares[j] = square(units_[j]);
    }
    if (own > 0) multiply_squares(pieces_.own(), squares, Span(row_units_).first(own));
    if (pieces_.kink_count() > own) {
      multiply_squares(pieces_.data(), squares, Span(row_units_).subspan(own));
    }
    double reach = 1;
    for (std::size_t k = 0; k < kinks.size(); ++k) {
      row_units_[k] = row_units_[k] > 0 ? std::sqrt(row_units_[k]) : std::abs(excess_[k]);
      if (row_units_[k] == 0) row_units_[k] = 1;
      reach = std::max(reach, kinks[k].violation(excess_[k]) / row_units_[k]);
    }
    if (reach < 2 || round > 0) break;
    model_.share *= linear_ ? reach : square(reach);
    if (linear_) simd::weigh(1 / reach, nullptr, model_.metric.data(), pieces_.variables());
  }
}

void CentralPath::compute_gradient() {
  gradient_.resize(x_.w.size());
  pieces_.multiply_transposed(x_.y, gradient_);
  simd::add_scaled(1, model_.gradient, gradient_);
}

// The rows of l1 and the bounds take up the gradient where the centre is near their kinks. Returns
// what the residuals that are left can cost the objective.
double CentralPath::start_multipliers(ConstSpan given) {
  const auto kinks = pieces_.kinks();
  for (std::size_t k = 0; k < given.size(); ++k) {
    x_.y[pieces_.term_rows() + k] = kinks[pieces_.term_rows() + k].nearest_slope(given[k]);
  }
  compute_gradient();
  for (Count k = 0; k < pieces_.term_rows() && !given.empty(); ++k) {
    double& g = gradient_[pieces_.own().indices[k]];
    const bool near = std::abs(excess_[k]) <= row_units_[k];
    x_.y[k] = near ? kinks[k].nearest_slope(-g) : kinks[k].slope(excess_[k]);
    g += x_.y[k];
  }
  double error = 0;
  for (std::size_t j = 0; j < units_.size(); ++j) error += std::abs(gradient_[j]) * units_[j];
  for (std::size_t k = 0; k < kinks.size(); ++k) {
    const double t = excess_[k];
    error += std::abs(kinks[k].finite_value(t) - x_.y[k] * t) +
             kinks[k].violation(t) * model_.share / row_units_[k];
  }
  return given.empty() ? std::max(error, model_.share * pieces_.variables()) : error;
}

// The multiplier keeps its distance from each slope, and then each product is at least mu.
void CentralPath::start_slacks(Count row, double mu) {
  const Kink& kink = pieces_.kinks()[row];
  if (kink.width() == 0 || kink.is_equality()) return;
  const double root = row_units_[row] * std::sqrt(mu / model_.share);
  const auto beyond = [&](double sign) { return std::max(sign * excess_[row], 0.0); };
  const auto margin = [&](double sign) {
    return std::min(mu / (beyond(sign) + root), kink.width() / 2);
  };
  double& y = x_.y[row];
  double above = std::max(kink.high - y, margin(1));
  const double below = std::max(y - kink.low, margin(-1));
  if (above <= below) {
    y = kink.high - above;
  } else {
    y = kink.low + below;
  }
  const auto side = [&](double sign, double dual_slack) {
    ++sides_;
    return Side{std::max(beyond(sign), mu / dual_slack), dual_slack, 1 / dual_slack};
  };
  if (kink.high < infinity) high_[row] = side(1, above <= below ? above : kink.width() - below);
  if (kink.low > -infinity) low_[row] = side(-1, above <= below ? kink.width() - above : below);
}

// As in the theory of infeasible paths, the products start in proportion to the residuals.
void CentralPath::start(QuadraticModel model, ConstSpan multipliers, double boost) {
  model_ = std::move(model);
  system_.set_model(model_);
  linear_ = model_.hessian == nullptr && model_.row_curvature.empty() &&
            std::ranges::all_of(model_.diagonal, [](double d) { return d == 0; });
  const auto kinks = pieces_.kinks();
  x_ = {Vector(pieces_.variables()), Vector(kinks.size())};
  curvature_ = x_.w;
  excess_.resize(kinks.size());
  pieces_.multiply(model_.centre, excess_);
  for (std::size_t k = 0; k < kinks.size(); ++k) excess_[k] -= kinks[k].at;
  set_units();
  for (std::size_t k = 0; k < kinks.size(); ++k) {
    const double furthest = furthest_kink * row_units_[k];
    excess_[k] = std::clamp(excess_[k], -furthest, furthest);
  }
  const double error = std::max(start_multipliers(multipliers), 100 * epsilon * model_.share);
  const double mu = boost * error / std::max(real(kinks.size()), 1.0);
  high_.assign(kinks.size(), {});
  low_.assign(kinks.size(), {});
  sides_ = 0;
  for (Count k = 0; k < pieces_.kink_count(); ++k) {
    const bool chain =
        multipliers.empty() && kinks[k].width() == infinity && pieces_.length(k) == 2;
    start_slacks(k, chain ? chain_boost * mu : mu);
  }
  compute_gradient();
}

// Scales the Newton system by the sizes that the iterate has reached. A residual costs its size
// times how far the variable that it multiplies may yet move.
void CentralPath::equilibrate() {
  const auto kinks = pieces_.kinks();
  const Matrix& own = pieces_.own();
  auto& [diagonal, barriers, metric, row_sizes, prices] = system_.values();
  metric.assign(units_.size(), 0.0);
  row_terms_.resize(own.rows);
  for (Count k = 0; k < own.rows; ++k) {
    double terms = std::abs(excess_[k]) + least_row_terms * row_units_[k];
    for (Count e = own.offsets[k]; e < own.offsets[k + 1]; ++e) {
      const Index j = own.indices[e];
      terms += std::abs(own.values[e]) * (std::abs(model_.centre[j]) + std::abs(x_.w[j]));
      metric[j] += std::abs(own.values[e] * x_.y[k]);
    }
    row_terms_[k] = terms;
  }
  prices.w.resize(units_.size());
  Vector inverse(units_.size());
  for (std::size_t j = 0; j < units_.size(); ++j) {
    prices.w[j] = units_[j] + std::abs(x_.w[j]);
    inverse[j] = metric[j] = (metric[j] + model_.share / units_[j]) / prices.w[j];
  }

  const bool iterative = system_.kind() == LinearSolver::cg;
  prices.y.resize(kinks.size());
  barriers.resize(kinks.size());
  row_sizes.resize(kinks.size());
  for (Count k = 0; k < pieces_.kink_count(); ++k) {
    const double width = kinks[k].width();
    prices.y[k] = width > 0 && width < infinity ? width : multiplier_size(k);
    // Only conjugate gradients leave a residual in a row that is far from its kink.
    if (iterative && width > 0 && width < infinity) {
      prices.y[k] = 2 * std::min(high_[k].dual_slack, low_[k].dual_slack);
    }
    const double natural = high_[k].slack * high_[k].inverse + low_[k].slack * low_[k].inverse;
    barriers[k] = barrier(k, width == 0 ? infinity : natural);
    row_sizes[k] = square(row_units_[k]) / model_.share;
    if (k < pieces_.term_rows()) inverse[own.indices[k]] += 1 / barriers[k];
  }
  for (double& value : inverse) value = 1 / value;
  for (Count k = pieces_.term_rows(); k < own.rows; ++k) {
    row_sizes[k] = own.sum(k, [&](Index j, double b) { return b * b * inverse[j]; });
  }
}

double CentralPath::multiplier_size(Count row) const {
  return std::abs(x_.y[row]) + model_.share / std::max(terms_of(row), row_units_[row]);
}

// Infinity, for a row that has no effect, is made finite.
double CentralPath::barrier(Count row, double natural) const {
  const double typical = terms_of(row) / multiplier_size(row);
  return natural < infinity ? natural + excess_error * typical : 1e60 * typical;
}

}  // namespace grnm
