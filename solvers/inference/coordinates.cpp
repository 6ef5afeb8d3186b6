#include "inference/coordinates.hpp"

#include <cmath>

#include "matrix/simd.hpp"

namespace grnm {

Coordinates::Coordinates(Index columns, bool intercept, ConstSpan centres, int outputs,
                         bool contrasts)
    : columns_(columns),
      intercept_(intercept),
      centres_(centres.begin(), centres.end()),
      outputs_(outputs),
      directions_(contrasts ? outputs - 1 : outputs),
      basis_(Count{outputs} * directions_) {
  for (int a = 0; a < directions_; ++a) {
    const auto entry = [&](int output) -> double& { return basis_[output * directions_ + a]; };
    if (contrasts) {  // Helmert's.
      const double unit = 1 / std::sqrt((a + 1.0) * (a + 2.0));
      for (int c = 0; c <= a; ++c) entry(c) = unit;
      entry(a + 1) = -(a + 1) * unit;
    } else {
      entry(a) = 1;
    }
  }
}

template <class Visit>
void Coordinates::for_each_variable(Index weight, const Visit& visit) const {
  const Index j = weight % terms();
  const auto visit_term = [&](Index term, double factor) {
    for (int a = 0; a < directions_; ++a) {
      const double coefficient = factor * basis(weight / terms(), a);
      if (coefficient != 0) visit(Count{term} * directions_ + a, coefficient);
    }
  };
  if (j < columns_) return visit_term(j + Index{intercept_}, 1);
  visit_term(0, 1);
  for (Index k = 0; k < std::ssize(centres_); ++k) visit_term(k + 1, -centres_[k]);
}

Vector Coordinates::to_variables(ConstSpan weights) const {
  Vector variables(this->variables());
  for (int c = 0; c < outputs_; ++c) {
    const ConstSpan own = weights.subspan(Count{c} * terms(), terms());
    for (Index term = 0; term < terms(); ++term) {
      const Index j = column(term);
      const double value = own[j] + (j == columns_ ? simd::dot(centres_, own) : 0);
      for (int a = 0; a < directions_; ++a)
        variables[term * directions_ + a] += basis(c, a) * value;
    }
  }
  return variables;
}

std::vector<Index> Coordinates::weights_of(std::span<const std::int64_t> columns) const {
  std::vector<Index> weights;
  for (int c = 0; c < outputs_; ++c) {
    for (const std::int64_t j : columns) weights.push_back(c * terms() + static_cast<Index>(j));
  }
  return weights;
}

Vector Coordinates::to_reported(Indices weights, ConstSpan block, Index width) const {
  Vector result(weights.size() * width);
  for (Count i = 0; i < std::ssize(weights); ++i) {
    double* const out = &result[i * width];
    for_each_variable(weights[i], [&](Count variable, double coefficient) {
      for (Index k = 0; k < width; ++k) out[k] += coefficient * block[variable * width + k];
    });
  }
  return result;
}

Vector Coordinates::gradients(Indices weights) const {
  const Count width = std::ssize(weights);
  Vector block(variables() * width);
  for (Count k = 0; k < width; ++k) {
    for_each_variable(weights[k], [&](Count variable, double coefficient) {
      block[variable * width + k] = coefficient;
    });
  }
  return block;
}

}  // namespace grnm
