#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <grnm/fit.hpp>
#include <random>
#include <vector>

namespace proximal_test {

using grnm::Loss;
using grnm::Solver;

inline constexpr std::array solvers = {Solver::ista,        Solver::fista, Solver::cd,
                                       Solver::prox_newton, Solver::admm,  Solver::saga};

/// A matrix by sparse rows, with its targets.
struct Sample {
  std::int64_t columns = 0;
  std::vector<double> values{};
  std::vector<std::int32_t> indices{};
  std::vector<std::int64_t> starts{0};
  std::vector<double> y{};

  void add(int column, double value) {
    indices.push_back(column);
    values.push_back(value);
  }

  void end_row(double target) {
    starts.push_back(std::ssize(values));
    y.push_back(target);
  }

  [[nodiscard]] grnm::Data data() const {
    const std::span<const std::int64_t> offsets = starts;
    return {{grnm::Layout::csr, std::ssize(y), columns, values, indices, offsets}, y};
  }
};

inline double target(Loss loss, double score) {
  if (loss == Loss::logistic || loss == Loss::squared_hinge) return score > 0 ? 1 : -1;
  if (loss == Loss::poisson) return std::floor(std::exp(score / 2));
  if (loss == Loss::multinomial) return std::clamp(std::round(score), -1.0, 1.0);
  return score;
}

/// Correlated columns of three scales, a share `density` of them stored.
inline Sample random_sample(Loss loss, int rows, int columns, double density) {
  std::mt19937 random(static_cast<unsigned>(rows + columns));
  std::normal_distribution<double> normal;
  std::bernoulli_distribution stored(density);
  Sample sample{columns};
  for (int i = 0; i < rows; ++i) {
    const double common = normal(random);
    double score = normal(random);
    for (int j = 0; j < columns; ++j) {
      if (!stored(random)) continue;
      const double value = normal(random) + common / 2;
      sample.add(j, value * (1 + j % 3));
      if (j < 4) score += j % 2 == 0 ? value : -value;
    }
    sample.end_row(target(loss, score));
  }
  return sample;
}

/// Fits w_0 = 1 and w_j = w_(j-1): Nesterov's worst case for first-order methods. The optimum
/// without a penalty is 0, at all ones.
inline Sample chain(int length) {
  Sample sample{length};
  for (int j = 0; j < length; ++j) {
    if (j > 0) sample.add(j - 1, -1);
    sample.add(j, 1);
    sample.end_row(j == 0 ? 1 : 0);
  }
  return sample;
}

}  // namespace proximal_test
