#pragma once

#include "core/buffer.hpp"
#include "linear/hessian.hpp"
#include "matrix/products.hpp"

namespace grnm {

/// A Hessian with all its entries stored, both halves.
class DenseMatrix final : public Hessian {
 public:
  explicit DenseMatrix(Index size) : Hessian(size), values_(Count{size} * size) {}

  /// Column-major, and unset at first. Call changed() after writing.
  Span values() { return values_; }
  [[nodiscard]] const double* begin_of(Count j) const { return &values_[j * size()]; }

  void changed() {
    const Span diagonal = revise();
    for (Index j = 0; j < size(); ++j) diagonal[j] = begin_of(j)[j];
  }

  void multiply(ConstSpan v, Indices wanted, Span out) override {
    multiply_symmetric({.rows = size(), .columns = size(), .values = values_.data()}, wanted, v,
                       out);
  }
  [[nodiscard]] double product_cost() const override {
    return cost::dense_product(real(values_.size()));
  }
  [[nodiscard]] const DenseMatrix* dense() const override { return this; }

  [[nodiscard]] bool has_columns() const override { return true; }
  void add_column(Index j, double factor, Span image) const override {
    simd::add_scaled(factor, begin_of(j), image.data(), size());
  }
  void column(Index j, Indices rows, double* out) override {
    for (const Index row : rows) *out++ = begin_of(j)[row];
  }

 private:
  Buffer<double> values_;
};

}  // namespace grnm
