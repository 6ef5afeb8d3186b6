#pragma once

#include "linear/sparse_analysis.hpp"

namespace grnm {

/// CHOLMOD's own numeric factorisation, from a copy of the matrix in the order of elimination.
class CholmodFactor final : public NumericFactor {
 public:
  /// `matrix` must outlive this.
  CholmodFactor(const SparseAnalysis& analysis, const SparseMatrix& matrix);

  bool factor(ConstSpan shift, std::span<const char> free) override;
  void solve(Span x) override;

 private:
  struct Input;

  const SparseMatrix& matrix_;
  std::shared_ptr<Cholmod> cholmod_;
  std::shared_ptr<Input> input_;
  Indices order_;
  double work_;
};

}  // namespace grnm
