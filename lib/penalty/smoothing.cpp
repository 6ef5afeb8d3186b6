#include "penalty/smoothing.hpp"

#include <cmath>

#include "matrix/accumulate.hpp"
#include "penalty/coupling.hpp"

namespace grnm {

Smoothing::Smoothing(const SparseRows& differences, Index stride, int outputs, Indices variables) {
  std::vector<Index> places(Count{stride} * outputs, -1);
  bool in_place =
      outputs == 1 && std::ssize(variables) >= differences.columns && differences.rows() > 0;
  for (Index place = 0; place < std::ssize(variables); ++place) {
    places[variables[place]] = place;
    in_place = in_place && variables[place] == place;
  }
  if (in_place) {
    matrix_ = {static_cast<Index>(differences.rows()),
               static_cast<Index>(variables.size()),
               true,
               differences.values.data(),
               differences.indices.data(),
               differences.offsets.data()};
    return;
  }
  SparseRows kept{.columns = std::ssize(variables), .offsets = {0}};
  for (Count first = 0; first < std::ssize(places); first += stride) {
    for (Count row = 0; row < differences.rows(); ++row) {
      for (Count k = differences.offsets[row]; k < differences.offsets[row + 1]; ++k) {
        const Index place = places[first + differences.indices[k]];
        if (place < 0) continue;
        kept.indices.push_back(place);
        kept.values.push_back(differences.values[k]);
      }
      kept.offsets.push_back(std::ssize(kept.indices));
    }
  }
  matrix_ = matrix_of(std::move(kept));
}

double Smoothing::value(ConstSpan x) const { return fenchel_gap(x, {}, 0); }

LinePoint Smoothing::along(ConstSpan x, ConstSpan start, ConstSpan end) const {
  if (empty()) return {};
  const auto slope = [&](Count k) {
    return matrix_.dot(k, x.data()) *
           matrix_.sum(k, [&](Index j, double d) { return d * (end[j] - start[j]); });
  };
  return {value(x), strength_ * parallel_sum(matrix_.rows, 2 * matrix_.work(), slope)};
}

void Smoothing::add_slopes(ConstSpan x, Vector& u) const {
  if (empty()) return;
  u.resize(matrix_.rows);
  parallel_ranges(matrix_.rows, matrix_.work(), [&](Range rows) {
    for (Count k = rows.begin; k < rows.end; ++k) u[k] += strength_ * matrix_.dot(k, x.data());
  });
}

Vector Smoothing::slopes(ConstSpan x) const {
  Vector u;
  add_slopes(x, u);
  return u;
}

void Smoothing::add_gradient(ConstSpan u, Span out) const {
  for (Count k = 0; k < std::ssize(u); ++k) matrix_.add_line(k, u[k], out.data());
}

void Smoothing::add_gradient_terms(ConstSpan u, Span out) const {
  for (Count k = 0; k < std::ssize(u); ++k) {
    matrix_.for_each(k, [&](Index j, double d) { out[j] += std::abs(d * u[k]); });
  }
}

Vector Smoothing::slope_terms(ConstSpan x) const {
  Vector terms(empty() ? 0 : matrix_.rows);
  for (Count k = 0; k < std::ssize(terms); ++k) {
    terms[k] = strength_ * matrix_.sum(k, [&](Index j, double d) { return std::abs(d * x[j]); });
  }
  return terms;
}

bool Smoothing::bends(ConstSpan direction, double share) const {
  return !std::ranges::equal(
      slopes(direction), slope_terms(direction),
      [=](double slope, double terms) { return std::abs(slope) <= share * terms; });
}

double Smoothing::fenchel_gap(ConstSpan x, ConstSpan u, double scale) const {
  if (empty()) return 0;
  const auto miss = [&](Count k) {
    return square(matrix_.dot(k, x.data()) - (u.empty() ? 0 : scale * u[k] / strength_));
  };
  return strength_ / 2 * parallel_sum(matrix_.rows, matrix_.work(), miss);
}

Vector column_squares(const SparseRows& differences) {
  Vector squares(differences.columns);
  for (std::size_t k = 0; k < differences.values.size() && differences.rows() > 0; ++k) {
    squares[differences.indices[k]] += square(differences.values[k]);
  }
  return squares;
}

}  // namespace grnm
