#pragma once

#include "core/cost.hpp"

namespace grnm {

class DenseMatrix;
class SparseMatrix;

/// A symmetric positive semidefinite matrix H: dense, sparse, or known only by its products.
/// Costs here and in the face solvers are those of core/cost.hpp.
class Hessian {
 public:
  virtual ~Hessian() = default;

  [[nodiscard]] Index size() const { return static_cast<Index>(diagonal_.size()); }

  /// Exact if has_columns(); otherwise an estimate is enough.
  [[nodiscard]] ConstSpan diagonal() const { return diagonal_; }

  /// Changes whenever the values do, so that a factor knows when it is out of date.
  [[nodiscard]] Count revision() const { return revision_; }

  /// out[j] = (H v)[j] for j in `wanted`. The rest of `out` may change too. Zeros in v save work.
  virtual void multiply(ConstSpan v, Indices wanted, Span out) = 0;
  [[nodiscard]] virtual double product_cost() const = 0;

  /// For X'D X, the rows of X.
  [[nodiscard]] virtual double rank_bound() const { return infinity; }

  /// H is block diagonal, with this many copies of one block.
  [[nodiscard]] virtual Index equal_blocks() const { return 1; }

  /// Coordinate descent keeps H v in the form that is cheapest to update, its image: H v itself
  /// for a stored matrix, and D X v for X'D X. These three work only if has_columns().
  [[nodiscard]] virtual bool has_columns() const { return false; }
  [[nodiscard]] virtual Count image_size() const { return size(); }
  virtual void add_column(Index /*j*/, double /*factor*/, Span /*image*/) const {}
  [[nodiscard]] virtual double entry(Index j, ConstSpan image) const { return image[j]; }

  /// For columns that are computed on demand: gets this one, and with it the exact entry of the
  /// diagonal. Returns whether it was new.
  virtual bool fetch_column(Index /*j*/) { return false; }

  /// Writes H[rows, j] to `out`. The default takes one product.
  virtual void column(Index j, Indices rows, double* out);

  /// The stored matrix, if it is of that kind.
  [[nodiscard]] virtual const DenseMatrix* dense() const { return nullptr; }
  [[nodiscard]] virtual const SparseMatrix* sparse() const { return nullptr; }

 protected:
  explicit Hessian(Index size) : diagonal_(size) {}

  /// To be called after the values have changed; returns the diagonal to fill.
  Span revise() {
    ++revision_;
    return diagonal_;
  }
  void correct_diagonal(Index j, double value) { diagonal_[j] = value; }

 private:
  Vector diagonal_;
  Count revision_ = 0;
};

inline void Hessian::column(Index j, Indices rows, double* out) {
  Vector unit(size());
  Vector product(size());
  unit[j] = 1;
  multiply(unit, rows, product);
  for (const Index row : rows) *out++ = product[row];
}

}  // namespace grnm
