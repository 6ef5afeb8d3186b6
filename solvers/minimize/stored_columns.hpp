#pragma once

#include "linear/hessian.hpp"

namespace grnm {

/// A Hessian that is known by its products, and keeps each column that is asked for. A step with a
/// sparse answer then costs one product for each variable that it moves.
class StoredColumns final : public Hessian {
 public:
  /// No more than `capacity` columns are held.
  StoredColumns(Hessian& products, Index capacity);

  /// Whether the columns are still those of the products, as for a quadratic. It takes one product.
  bool is_current();

  void multiply(ConstSpan v, Indices wanted, Span out) override;
  [[nodiscard]] double product_cost() const override;
  [[nodiscard]] bool has_columns() const override { return true; }
  bool fetch_column(Index j) override;
  void add_column(Index j, double factor, Span image) const override;
  void column(Index j, Indices rows, double* out) override;

 private:
  Hessian& products_;
  Index capacity_;
  std::vector<Vector> columns_;  ///< Empty where not held.
  std::vector<Index> held_;
  Count fetched_ = 0;
};

}  // namespace grnm
