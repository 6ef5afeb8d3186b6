#include "linear/woodbury.hpp"

#include <cmath>

#include "matrix/gram.hpp"
#include "matrix/products.hpp"

namespace grnm {

Woodbury::Woodbury(Matrix x, Vector diagonal)
    : x_(std::move(x)),
      diagonal_(std::move(diagonal)),
      inverse_(diagonal_),
      kernel_(Count{x_.rows} * x_.rows) {
  for (double& value : inverse_) value = 1 / value;
  gram_columns(transpose(x_), inverse_, 0, kernel_);
}

bool Woodbury::factor(ConstSpan weights, double t, double negligible, Factor& factor) const {
  const Count count = x_.rows;
  factor.rows.clear();
  factor.roots.clear();
  factor.t = t;
  for (Index i = 0; i < count; ++i) {
    if (!(weights[i] / t * kernel_[i * (count + 1)] > negligible)) continue;
    factor.rows.push_back(i);
    factor.roots.push_back(std::sqrt(weights[i] / t));
  }
  const Count size = std::ssize(factor.rows);
  const Span values = factor.cholesky.reset(static_cast<Index>(size));
  for (Count b = 0; b < size; ++b) {
    stop_point(real(size - b));
    const double* column = &kernel_[factor.rows[b] * count];
    for (Count a = b; a < size; ++a) {
      values[b * size + a] = factor.roots[b] * factor.roots[a] * column[factor.rows[a]];
    }
  }
  return factor.cholesky.factor([](Index /*row*/) { return 1.0; });
}

void Woodbury::divide(const Factor& factor, Span v) const {
  simd::weigh(1 / factor.t, inverse_.data(), v.data(), std::ssize(v));
}

void Woodbury::solve_scores(const Factor& factor, Span scores) {
  Vector v = factor.roots;
  for (std::size_t a = 0; a < v.size(); ++a) v[a] *= scores[factor.rows[a]];
  factor.cholesky.solve(v.data());
  std::ranges::fill(scores, 0.0);
  for (std::size_t a = 0; a < v.size(); ++a) {
    scores[factor.rows[a]] = -factor.t * factor.roots[a] * v[a];
  }
}

void Woodbury::solve(const Factor& factor, ConstSpan r, Span z) const {
  std::ranges::copy(r, z.begin());
  divide(factor, z);
  Vector scores(x_.rows);
  multiply(x_, z, scores);
  solve_scores(factor, scores);
  multiply_transposed(x_, scores, z);
  simd::add_scaled(1, r, z);
  divide(factor, z);
}

}  // namespace grnm
