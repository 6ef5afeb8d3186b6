#include "certificate/feasibility.hpp"

#include "certificate/allowances.hpp"

namespace grnm {
namespace {

// The row's excess for a step of one unit in each variable.
double row_unit(const Coupling& coupling, Count row) {
  return coupling.terms(row, coupling.units());
}

}  // namespace

Vector row_sizes(const Coupling& coupling, ConstSpan x, ConstSpan norms) {
  double largest = 0;
  for (std::size_t j = 0; j < x.size(); ++j) largest = std::max(largest, std::abs(x[j]) * norms[j]);
  Vector uncertain(x.size());
  for (std::size_t j = 0; j < x.size(); ++j) {
    if (x[j] != 0 && norms[j] > 0) uncertain[j] = allowance::least_weight * largest / norms[j];
  }
  // The size of x in the coupling's units, as far as a limit vouches for it.
  const ConstSpan units = coupling.units();
  double size = 0;
  double limits = 0;
  for (std::size_t j = 0; j < x.size(); ++j)
    size = std::max(size, units[j] > 0 ? std::abs(x[j]) / units[j] : 0);
  Vector sizes(coupling.rows());
  for (Count k = 0; k < coupling.rows(); ++k) {
    sizes[k] = row_unit(coupling, k);
    if (sizes[k] > 0) limits = std::max(limits, std::abs(coupling.kink(k).at) / sizes[k]);
  }
  for (Count k = 0; k < coupling.rows(); ++k) {
    const double limit = std::abs(coupling.kink(k).at);
    const double terms = limit + coupling.terms(k, x);
    const double floor = coupling.terms(k, uncertain);
    // A limit that is a rounding error of the largest may as well be zero. Any other gives its row
    // a scale of its own, which the weights in other rows may not outweigh.
    const bool rounding = limit <= allowance::solved_to_zero * sizes[k] * std::min(size, limits);
    sizes[k] =
        terms + (rounding || limit == 0 ? floor + 2 * limit / allowance::violation
                                        : std::min(floor, terms * allowance::most_borrowed_size));
  }
  return sizes;
}

double infeasibility(const Coupling& coupling, ConstSpan x, ConstSpan norms) {
  if (!coupling.excludes(x)) return 0;
  const Vector sizes = row_sizes(coupling, x, norms);
  double largest = 0;
  for (Count k = 0; k < coupling.rows(); ++k) {
    const double violation = coupling.kink(k).violation(coupling.excess(k, x));
    if (violation > 0) largest = std::max(largest, violation / sizes[k]);
  }
  return largest;
}

double feasibility_tolerance(double tol) {
  return std::clamp(tol, allowance::solved_to_zero, allowance::violation);
}

double forced_size(const Coupling& coupling, const ElasticNet& bounds) {
  if (!bounds.bounded() && !coupling.excludes_zero()) return 0;
  const ConstSpan units = coupling.units();
  Vector x(units.size());
  double held = 0;
  for (Index j = 0; j < std::ssize(x); ++j) {
    x[j] = bounds.term(j).nearest_zero();
    if (units[j] > 0) held = std::max(held, std::abs(x[j]) / units[j]);
  }
  double size = 0;
  for (Count k = 0; k < coupling.rows(); ++k) {
    const double violation = coupling.kink(k).violation(coupling.excess(k, x));
    const double unit = row_unit(coupling, k);
    if (violation > 0) size = std::max({size, held, violation / (unit > 0 ? unit : 1)});
  }
  return size;
}

bool may_hide_conflict(const Coupling& coupling, const ElasticNet& bounds, ConstSpan x) {
  const double forced = coupling.empty() ? 0 : forced_size(coupling, bounds);
  for (Count k = 0; k < coupling.rows() && forced > 0; ++k) {
    const Kink& kink = coupling.kink(k);
    const double t = coupling.excess(k, x);
    const double rounding = epsilon * coupling.terms(k, x);
    const double violation = std::max(kink.violation(t - rounding), kink.violation(t + rounding));
    if (violation > allowance::violation * forced * row_unit(coupling, k)) return true;
  }
  return false;
}

bool proves_conflict(const Coupling& coupling, const ElasticNet& bounds, ConstSpan y) {
  const ConstSpan units = coupling.units();
  double least = 0;  // Of y'(Bx - limits) within the bounds,
  double terms = 0;  // and the size of its terms.
  for (Count k = 0; k < coupling.rows(); ++k) {
    const Kink& kink = coupling.kink(k);
    if (y[k] != 0 && !std::isinf(kink.slope(y[k]))) return false;
    least -= y[k] * kink.at;
    terms += std::abs(y[k] * kink.at);
  }
  Vector gradient(units.size());
  Vector sizes(units.size());
  coupling.add_gradient(y, gradient);
  coupling.add_gradient_terms(y, sizes);
  double largest = 0;
  for (std::size_t j = 0; j < units.size(); ++j) largest = std::max(largest, sizes[j] * units[j]);
  const double forced = forced_size(coupling, bounds);
  for (Index j = 0; j < std::ssize(units); ++j) {
    const Term term = bounds.term(j);
    const bool zero = std::abs(gradient[j]) * units[j] <= allowance::solved_to_zero * largest;
    const double best = zero ? term.nearest_zero() : term.bound_towards(-gradient[j]);
    least += gradient[j] * best;
    terms += sizes[j] * (std::abs(best) + allowance::least_weight * forced * units[j]);
  }
  return forced > 0 && least > allowance::least_conflict * terms;
}

double recession_slope(const Coupling& coupling, ConstSpan direction) {
  double slope = 0;
  for (Count k = 0; k < coupling.rows(); ++k) {
    const double t = coupling.matrix().dot(k, direction.data());
    const double noise = allowance::direction_noise * coupling.terms(k, direction);
    if (std::abs(t) > noise) slope += t * coupling.kink(k).slope(t);
  }
  return slope;
}

}  // namespace grnm
