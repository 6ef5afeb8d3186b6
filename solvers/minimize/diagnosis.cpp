#include <numeric>
#include <random>

#include "certificate/allowances.hpp"
#include "minimize/user_task.hpp"
#include "newton/step.hpp"

namespace grnm {
namespace {

// A component below this share of a step's largest belongs to a converging variable, and is
// dropped. The ray that is left is tested in full, so no value here can cause a false `no_minimum`.
constexpr double converging = 1e-6;

// A slope that fell to this share of the first and then to zero has underflowed, as that of exp(-x)
// does. One that meets a flat minimum like |x|^k is above epsilon^(k - 1) first, for k up to 4.
constexpr double underflow = 1e-50;

constexpr double curvature_test_products = 50;

}  // namespace

// Whether each `pending` entry of the smallest subgradient changes sign within relative |x_j| +
// absolute, or is a negligible share of the largest change. A round probes the downhill corner of
// that box, then two opposite random ones. Only the second adds `absolute`, where needed: it may
// leave the domain.
bool UserTask::changes_sign(const Point& point, Vector pending, double relative, double absolute,
                            double negligible) {
  const Vector& x = point.x;
  const auto size = static_cast<Index>(x.size());
  Vector corner(size);
  Vector gradient(size);
  double change = 0;
  for (int k = 0; k < 6 && largest_magnitude(pending) > negligible * change; ++k) {
    std::mt19937 random(monitor_.summary().iterations * 2 + k / 3);
    for (Index j = 0; j < size; ++j) {
      const bool up = k % 3 == 0 ? pending[j] < 0 : (random() + k) % 2 == 0;
      const double width = relative * std::abs(x[j]) + (k >= 3 && pending[j] != 0 ? absolute : 0);
      corner[j] = penalty_.term(j).moved(x[j], up ? width : -width);
    }
    if (!std::isfinite(function_.probe(corner, gradient))) continue;
    simd::add_scaled(1, pull_, gradient);
    for (Index j = 0; j < size; ++j) {
      const double there = penalty_.term(j).kkt_violation(corner[j], gradient[j]);
      if (pending[j] > 0 ? there <= 0 : there >= 0) pending[j] = 0;
      if (k < 3) change = std::max(change, std::abs(gradient[j] - point.gradient[j]));
    }
  }
  return largest_magnitude(pending) <= negligible * change;
}

// Whether the objective falls all along the ray from x, out to `reach` times the size of x.
bool UserTask::is_recession_direction(ConstSpan x, Vector direction, double reach) {
  const auto size = static_cast<Index>(x.size());
  for (Index j = 0; j < size; ++j) {
    if (std::isfinite(direction[j] > 0 ? penalty_.high(j) : penalty_.low(j))) direction[j] = 0;
  }
  const double length = largest_magnitude(direction);
  if (!(length > 0)) return false;
  for (double& d : direction) d = std::abs(d) < converging * length ? 0 : d / length;
  const double own_slope = recession_slope(coupling_, direction);
  if (own_slope == infinity) return false;

  // A direction that misses a constraint by its noise gains about that share of the slope's terms.
  const double noise = coupling_.empty() ? 0 : 100 * allowance::direction_noise;

  const double unit = std::max(1.0, largest_magnitude(x));
  Vector far(size);
  Vector gradient(size);
  double first = 0;
  double last = 0;
  double t = unit;
  while (t < std::min(reach * unit, 1e300)) {
    for (Index j = 0; j < size; ++j) far[j] = x[j] + t * direction[j];
    const double value = function_.probe(far, gradient);
    if (!std::isfinite(value)) return value < 0;
    double slope = own_slope;
    for (Index j = 0; j < size; ++j) {
      const double term = (gradient[j] + std::copysign(penalty_.l1_at(j), far[j])) * direction[j];
      slope += term + noise * std::abs(term);
    }
    if (!(slope < 0)) return slope == 0 && last > underflow * first;
    last = slope;
    if (first == 0) first = slope;
    t *= t < 1e4 * unit ? 2 : 1e4;
  }
  return first < 0;
}

// A factorisation finds any; conjugate gradients find what a short solve meets.
bool UserTask::has_negative_curvature() {
  const Curvature curvature = function_.curvature(true);
  const Index size = curvature.hessian.size();
  const double largest = largest_magnitude(curvature.hessian.diagonal());
  std::vector<Index> all(size);
  std::iota(all.begin(), all.end(), 0);
  Vector shift(size);
  Vector rhs(size);
  std::mt19937 random;
  for (Index j = 0; j < size; ++j) {
    shift[j] = hessian_error(curvature.metric[j], largest);
    rhs[j] = std::sqrt(shift[j]) * (real(random()) / std::mt19937::max() - 0.5);
  }
  Vector solution(size);
  const double budget = curvature_test_products * curvature.hessian.product_cost();
  return !curvature.solver.solve({all, shift, rhs, 1e-6, budget}, solution);
}

}  // namespace grnm
