#include "minimize/stored_columns.hpp"

#include <cmath>
#include <numeric>

#include "matrix/simd.hpp"

namespace grnm {
namespace {

// Two products that agree to this share of their terms are taken for those of one matrix.
constexpr double same_matrix = 1e-10;

}  // namespace

StoredColumns::StoredColumns(Hessian& products, Index capacity)
    : Hessian(products.size()), products_(products), capacity_(capacity), columns_(size()) {
  std::ranges::copy(products.diagonal(), revise().begin());
}

bool StoredColumns::is_current() {
  Vector v(size());
  Vector terms(size());
  for (const Index j : held_) {
    if (diagonal()[j] > 0) v[j] = std::sin(square(j + 1.0)) / std::sqrt(diagonal()[j]);
    for (Index i = 0; i < size(); ++i) terms[i] += std::abs(v[j] * columns_[j][i]);
  }
  Vector difference(size());
  products_.multiply(v, {}, difference);
  for (const Index j : held_) add_column(j, -v[j], difference);
  for (Index i = 0; i < size(); ++i) {
    if (!(std::abs(difference[i]) <= same_matrix * terms[i])) return false;
  }
  return true;
}

void StoredColumns::multiply(ConstSpan v, Indices wanted, Span out) {
  for (Index j = 0; j < size(); ++j) {
    if (v[j] != 0 && columns_[j].empty()) return products_.multiply(v, wanted, out);
  }
  std::ranges::fill(out, 0.0);
  for (const Index j : held_) {
    if (v[j] != 0) add_column(j, v[j], out);
  }
}

// Once the columns have outgrown their room, a sweep may have to fetch them all.
double StoredColumns::product_cost() const {
  if (fetched_ > capacity_) return capacity_ * products_.product_cost();
  return size() * (1 + cost::dense_product(real(held_.size())));
}

bool StoredColumns::fetch_column(Index j) {
  if (!columns_[j].empty()) return false;
  if (std::ssize(held_) >= capacity_) {
    for (const Index old : std::exchange(held_, {})) columns_[old] = Vector();
  }
  Vector unit(size());
  Vector product(size());
  unit[j] = 1;
  products_.multiply(unit, {}, product);
  correct_diagonal(j, product[j]);
  columns_[j] = std::move(product);
  held_.push_back(j);
  ++fetched_;
  return true;
}

void StoredColumns::add_column(Index j, double factor, Span image) const {
  simd::add_scaled(factor, columns_[j], image);
}

void StoredColumns::column(Index j, Indices rows, double* out) {
  fetch_column(j);
  for (const Index row : rows) *out++ = columns_[j][row];
}

}  // namespace grnm
