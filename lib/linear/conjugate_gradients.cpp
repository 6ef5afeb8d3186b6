#include "linear/conjugate_gradients.hpp"

#include "matrix/accumulate.hpp"

namespace grnm {
namespace {

// A short solve; the sweeps that compete with one are judged against it.
constexpr double typical_iterations = 8;

// Beside a ridge, the Hessian's diagonal counts this much in the preconditioner. A wide problem is
// the ridge plus a matrix of low rank, and the full diagonal would scatter that cluster of
// eigenvalues. With no ridge the weight has no effect.
constexpr double diagonal_weight = 0.02;

// Work between looks at the clock, about 5 ms: with several processes a look is a round.
constexpr double poll_cost = 5e6;

}  // namespace

double ConjugateGradients::iteration_cost(const FaceSystem& system) const {
  const double free = real(system.face.size());
  return hessian_.product_cost() * (0.5 + 0.5 * free / hessian_.size()) + 2 * free;
}

double ConjugateGradients::cost(const FaceSystem& system) const {
  return typical_iterations * iteration_cost(system);
}

bool ConjugateGradients::solve(const FaceSystem& system, Span x) {
  for (Vector* vector : {&residual_, &inverse_, &direction_, &product_}) {
    vector->assign(hessian_.size(), 0.0);
  }
  std::ranges::fill(x, 0.0);
  const Indices face = system.face;
  const Count free = std::ssize(face);
  const auto sum_over_face = [&](const auto& term) {
    return parallel_sum(free, real(free), [&](Count k) { return term(face[k]); });
  };

  double size = sum_over_face([&](Index j) {
    const double diagonal = diagonal_weight * hessian_.diagonal()[j] + system.shift[j];
    inverse_[j] = diagonal > 0 ? 1 / diagonal : 1;
    residual_[j] = system.rhs[j];
    direction_[j] = inverse_[j] * residual_[j];
    return direction_[j] * residual_[j];
  });
  const double enough = square(std::max(system.tolerance, epsilon)) * size;
  const double cost = iteration_cost(system);
  // Exact arithmetic would end within the face's size; rounding delays that.
  const double most = std::min(system.budget / cost + 1, 10 * real(face.size()) + 100);
  const auto between_polls = static_cast<Count>(poll_cost / cost) + 1;

  for (Count iteration = 0; size > enough && real(iteration) < most; ++iteration) {
    hessian_.multiply(direction_, face, product_);
    spend(cost);
    const double curvature = sum_over_face([&](Index j) {
      product_[j] += system.shift[j] * direction_[j];
      return product_[j] * direction_[j];
    });
    if (!(curvature > 0)) return false;
    const double length = size / curvature;
    const double next = sum_over_face([&](Index j) {
      x[j] += length * direction_[j];
      residual_[j] -= length * product_[j];
      return inverse_[j] * residual_[j] * residual_[j];
    });
    const double turn = next / size;
    size = next;
    parallel_ranges(free, real(free), [&, turn](Range range) {
      for (const Index j : face.subspan(range.begin, range.size())) {
        direction_[j] = inverse_[j] * residual_[j] + turn * direction_[j];
      }
    });
    if ((iteration + 1) % between_polls == 0 && monitor().expired()) break;
  }
  return true;
}

}  // namespace grnm
